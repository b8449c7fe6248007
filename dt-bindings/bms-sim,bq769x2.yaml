# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,bq769x2.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated pack with a BQ769x2 battery monitor

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  One emulated chip behind an I2C or SPI controller. The driver's node goes
  under the controller and need not agree with this description. Pins 1 to 9 are
  CFETOFF, DFETOFF, ALERT, TS1, TS2, TS3, HDQ, DCHG and DDSG.

properties:
  compatible:
    enum:
      - bms-sim,bq769142
      - bms-sim,bq76942
      - bms-sim,bq76952
      - bms-sim,bq76972

  bms-sim,chips:
    description: These chips do not chain.
    $ref: /schemas/types.yaml#/definitions/uint32
    const: 1

  bms-sim,crc:
    description: Comm Type 0 means CRC, as for the order suffixes 01 to 04.
    type: boolean

  bms-sim,otp:
    description: Settings that the chip has after every reset, in place of the defaults.
    $ref: /schemas/types.yaml#/definitions/uint32-matrix
    minItems: 1
    maxItems: 453
    items:
      items:
        - description: Address in data memory
          minimum: 0x9180
          maximum: 0x9344
        - description: Size in bytes
          minimum: 1
          maximum: 4
        - description: Value

  bms-sim,shunt-micro-ohms:
    description: The current sense resistor.
    minimum: 10
    maximum: 1000000
    default: 1000

  bms-sim,alert-pull-up:
    description: ALERT is pulled up, not down.
    type: boolean

  bms-sim,other-assumptions:
    description:
      Take the other side of the behaviours that are not known for certain. Each
      also has a file of its own in debugfs.
    type: boolean

  eeprom:
    $ref: bms-sim,eeprom.yaml#

  gpio:
    description: A controller whose line 0 is the ALERT pin.
    type: object
    additionalProperties: false

    properties:
      gpio-controller: true
      interrupt-controller: true

      "#address-cells":
        const: 0

      "#gpio-cells":
        const: 2

      "#interrupt-cells":
        const: 2

  i2c:
    description: The controller of the EEPROM and, unless there is an spi node, of the chip.
    type: object

  spi:
    description: The controller of the chip.
    type: object

required:
  - compatible

anyOf:
  - required:
      - i2c
  - required:
      - spi

dependencies:
  eeprom: [i2c]

allOf:
  - $ref: bms-sim,pack.yaml#

unevaluatedProperties: false

examples:
  - |
    pack {
        compatible = "bms-sim,bq76952";
        bms-sim,crc;
        bms-sim,otp = <0x92fc 1 0x2a>, <0x9343 2 0x0050>;
        bms-sim,shunt-micro-ohms = <500>;

        thermistors {
            bms-sim,pins = <4>;
        };

        eeprom {
            bms-sim,i2c-address = <0x57>;
            bms-sim,contents = [00 00];
        };

        gpio {
            gpio-controller;
            #gpio-cells = <2>;
            interrupt-controller;
            #interrupt-cells = <2>;
        };

        i2c {
            #address-cells = <1>;
            #size-cells = <0>;
            clock-frequency = <400000>;
        };
    };
