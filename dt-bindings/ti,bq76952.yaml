# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/ti,bq76952.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Texas Instruments BQ769x2 battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  Monitors and protectors for 10 to 16 cells, on I2C or on SPI in mode 0. Pins 1
  to 9 are TS1, TS2, TS3, CFETOFF, DFETOFF, ALERT, HDQ, DCHG and DDSG. The chip's
  settings hold its thermistors' curves. Without cell-masks, its setting Vcell
  Mode says which inputs have a cell.

properties:
  compatible:
    enum:
      - ti,bq76942
      - ti,bq769142
      - ti,bq76952
      - ti,bq76972

  reg:
    maxItems: 1

  spi-max-frequency:
    minimum: 50000
    maximum: 2000000

  '#daisy-chained-devices':
    const: 1

  interrupts:
    description: The ALERT pin, with the polarity that the setting ALERT Pin Config gives it.
    maxItems: 1

  ti,crc:
    type: boolean
    description:
      The chip uses CRCs on its bus, as those with the order suffixes 01 to 04 do
      from the factory.

  shunt-resistor-micro-ohms:
    minimum: 10
    maximum: 1000000
    description:
      The shunt between SRP and SRN. Without it, the chip's setting CC Gain must
      describe the shunt.

  ti,configure-pins:
    type: boolean
    description:
      The pins of the thermistors and voltages nodes, and ALERT if it is the
      interrupt, may be set up for that use where the chip's settings leave them
      unused. The thermistors are 10 kohm NTCs. Setting pins up opens the FETs for
      a moment, so the host must not be fed through them.

  nvmem:
    description: The EEPROM that holds the settings in its first 4096 bytes.
    maxItems: 1

  firmware-name:
    description: A file that holds the settings.
    maxItems: 1

patternProperties:
  '^(multiplexer|balance-feedback)(-.+)?$': false

  '^thermistors(-.+)?$':
    type: object
    properties:
      beta: false
      resistance-table: false
    dependencies:
      pullup-ohms: [voltage-table, divider-microvolt]
      pulldown-ohms: [voltage-table, divider-microvolt]

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/battery-monitor.yaml#
  - $ref: /schemas/spi/spi-peripheral-props.yaml#
  - not:
      required: [nvmem, firmware-name]

unevaluatedProperties: false

examples:
  - |
    i2c {
        #address-cells = <1>;
        #size-cells = <0>;

        battery-monitor@8 {
            compatible = "ti,bq76952";
            reg = <0x08>;
            interrupts = <17 4>;
            ti,crc;
            nvmem = <&eeprom>;
            shunt-resistor-micro-ohms = <300>;

            thermistors {
                input-pins = <1 3>;
                sensor-numbers = <1 2>;
            };
        };
    };
