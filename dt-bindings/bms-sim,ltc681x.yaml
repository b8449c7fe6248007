# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,ltc681x.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated pack of LTC681x battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  An SPI controller with emulated chips on its first chip select. The driver's
  node goes under the controller and need not agree with this description.

properties:
  compatible:
    enum:
      - bms-sim,adbms1818
      - bms-sim,ltc6804
      - bms-sim,ltc6804-2
      - bms-sim,ltc6811
      - bms-sim,ltc6811-2
      - bms-sim,ltc6812
      - bms-sim,ltc6813

  bms-sim,ring:
    description:
      A second bridge is on port B of the last chip. Its chip select is number 1
      of the controller, or number 0 of spi-far.
    type: boolean

  bms-sim,no-bridge:
    description: There is no LTC6820 between the host and the first chip.
    type: boolean

  bms-sim,timer-pin-high:
    description: DTEN or SWTEN is high, so the discharge timer runs.
    type: boolean

  bms-sim,pin-nanofarads:
    description: The capacitance on each cell pin.
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 100000
    default: 10

  bms-sim,pin-ohms:
    description:
      The resistance before each cell pin. Cells read low behind a filter over
      100 ohms or 10 nF. With 0 no filter causes an error.
    maximum: 10000
    default: 0

  spi:
    description: The controller.
    type: object

  spi-far:
    description: A controller for the second bridge alone.
    type: object

dependencies:
  spi-far: ["bms-sim,ring"]

required:
  - compatible
  - spi

allOf:
  - $ref: bms-sim,pack.yaml#
  - if:
      properties:
        compatible:
          enum:
            - bms-sim,ltc6804-2
            - bms-sim,ltc6811-2
    then:
      properties:
        bms-sim,chips:
          maximum: 16

unevaluatedProperties: false

examples:
  - |
    pack {
        compatible = "bms-sim,ltc6811";
        bms-sim,chips = <3>;

        mux: mux {
            bms-sim,type = "adg728";
            bms-sim,i2c-address = <0x4c>;
            bms-sim,pin = <1>;
        };

        thermistors {
            bms-sim,mux = <&mux>;
            bms-sim,channels = <0 1 2 3>;
        };

        spi {
            #address-cells = <1>;
            #size-cells = <0>;

            monitor@0 {
                compatible = "bms-sim,raw";
                reg = <0>;
                spi-max-frequency = <1000000>;
            };
        };
    };
