# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/adi,ades1830.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Analog Devices ADES1830 battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  Monitors for 16 cells in an isoSPI daisy chain. The SPI mode, 0 or 3, must
  match the straps of the bridge. Pin numbers are those of GPIO1 to GPIO10.
  I2C multiplexers take GPIO4 and GPIO5, and one on SPI also GPIO3. Select lines
  can be any pins, and need pull-ups.

properties:
  compatible:
    enum:
      - adi,adbms6830
      - adi,ades1830
      - adi,ades1831

  reg:
    maxItems: 1

  spi-max-frequency:
    description: An LTC6820 bridge allows only 1 MHz.
    minimum: 50000
    maximum: 2000000

  spi-cpha: true
  spi-cpol: true

  interface-supply:
    description: The supply of the board with the isoSPI bridge.

  enable-gpios:
    description: Lines of that board that are asserted while the driver is bound.
    minItems: 1
    maxItems: 8

  adi,ring-bridge:
    $ref: /schemas/types.yaml#/definitions/phandle
    description: The bridge on the last chip, if the chain is a ring. See adi,ltc6820.yaml.

  adi,serial-numbers:
    $ref: /schemas/types.yaml#/definitions/uint64-array
    description:
      The 48-bit serial number of each chip of a ring, the first chip's first.
      Nothing else tells the ring's two ends apart.
    minItems: 1
    maxItems: 32

  adi,has-gpio10:
    type: boolean
    description: The ADES183x on this board has a tenth GPIO, as every ADBMS6830 does.

  adi,comparison-threshold-microvolt:
    description: By how much the two converters of a cell may differ.
    enum: [5100, 8100, 9000, 10050, 15000, 19950, 25050, 40050]
    default: 9000

dependencies:
  adi,serial-numbers: ["adi,ring-bridge"]
  spi-cpha: [spi-cpol]
  spi-cpol: [spi-cpha]

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/battery-monitor.yaml#
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        battery-monitor@0 {
            compatible = "adi,ades1830";
            reg = <0>;
            spi-max-frequency = <2000000>;
            #daisy-chained-devices = <6>;
            interface-supply = <&vcc_5v>;
            adi,has-gpio10;

            thermistors {
                input-pins = <1 2 3 10>;
                sensor-numbers = <1 2 3 4>;
                pullup-ohms = <10000>;
                nominal-ohms = <10000>;
                beta = <3435>;
            };
        };
    };
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        battery-monitor@0 {
            compatible = "adi,adbms6830";
            reg = <0>;
            spi-max-frequency = <2000000>;
            #daisy-chained-devices = <10>;

            mux: multiplexer {
                compatible = "battery-monitor-pin-mux";
                select-pins = <7 8 9>;
                output-pin = <1>;
            };

            thermistors {
                multiplexer = <&mux>;
                mux-channels = <0 1 2 3>;
                sensor-numbers = <1 2 3 4>;
                pullup-ohms = <10000>;
                nominal-ohms = <10000>;
                beta = <3435>;
            };
        };
    };
