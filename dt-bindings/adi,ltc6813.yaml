# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/adi,ltc6813.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Analog Devices LTC681x battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  Monitors for 12, 15 or 18 cells, on SPI mode 3 or on isoSPI behind an LTC6820
  strapped for that mode. The -1 parts form a daisy chain; the -2 parts share a
  bus and have an address each. Pin numbers are those of GPIO1 to GPIO9.

properties:
  compatible:
    enum:
      - adi,adbms1818
      - adi,ltc6804-1
      - adi,ltc6804-2
      - adi,ltc6811-1
      - adi,ltc6811-2
      - adi,ltc6812-1
      - adi,ltc6813-1

  reg:
    maxItems: 1

  spi-max-frequency:
    minimum: 50000
    maximum: 1000000

  spi-cpha: true
  spi-cpol: true

  adi,addresses:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description: Pins A3 to A0 of each chip. The default is 0, 1, 2 and so on.
    minItems: 1
    maxItems: 16
    items:
      maximum: 15

  adi,cell-filter-hz:
    description: The ADC mode for cells at start-up.
    enum: [26, 422, 1000, 2000, 3000, 7000, 14000, 27000]
    default: 7000

  adi,aux-filter-hz:
    description: The ADC mode for all else at start-up.
    enum: [26, 422, 1000, 2000, 3000, 7000, 14000, 27000]
    default: 7000

  adi,filter-nanofarads:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The capacitance on each cell pin, which the open-wire test must move.
      Above 10 nF each scan first lets the input multiplexer settle.
    minimum: 1
    maximum: 2000
    default: 10

  adi,filter-ohms:
    description:
      The resistance before each cell pin. Above 100 ohms each scan first lets
      the input multiplexer settle.
    minimum: 1
    maximum: 10000
    default: 100

  adi,ring-bridge:
    $ref: /schemas/types.yaml#/definitions/phandle
    description: The bridge on the last chip, if the chain is a ring. See adi,ltc6820.yaml.

  adi,discharge-timer:
    type: boolean
    description:
      DTEN or SWTEN is tied high, and a discharge is to go on without the host,
      up to its deadline. Otherwise the watchdog ends it within 2.2 s.

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/battery-monitor.yaml#
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

  - if:
      properties:
        compatible:
          contains:
            enum: ['adi,ltc6804-2', 'adi,ltc6811-2']
    then:
      properties:
        '#daisy-chained-devices':
          maximum: 16
    else:
      properties:
        adi,addresses: false

  - if:
      properties:
        compatible:
          contains:
            enum: ['adi,ltc6804-1', 'adi,ltc6804-2']
    then:
      properties:
        adi,cell-filter-hz:
          enum: [26, 2000, 3000, 7000, 14000, 27000]
        adi,aux-filter-hz:
          enum: [26, 2000, 3000, 7000, 14000, 27000]

  - if:
      properties:
        compatible:
          contains:
            pattern: '^adi,ltc68(04|11)-'
    then:
      properties:
        adi,ring-bridge: false

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        battery-monitor@0 {
            compatible = "adi,ltc6813-1";
            reg = <0>;
            spi-max-frequency = <1000000>;
            #daisy-chained-devices = <3>;
            cell-masks = <0x3ffff 0x3ffff 0x1f7df>;
            cell-min-microvolt = <2800000>;
            cell-max-microvolt = <4200000>;

            mux: multiplexer {
                compatible = "adi,adg728";
                i2c-address = <0x4c>;
                output-pin = <1>;
            };

            thermistors {
                multiplexer = <&mux>;
                mux-channels = <0 1 2 3>;
                sensor-numbers = <1 2 3 4>;
                pullup-ohms = <10000>;
                resistance-table = <(-20000) 97070>, <0 32650>, <25000 10000>, <60000 2488>;
            };
        };
    };
