# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/adi,ltc6820.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Analog Devices isoSPI bridge at the far end of a ring

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  The bridge on the last chip of a chain of battery monitors, which name it in
  adi,ring-bridge. It has a chip select of its own, on their bus or another, and
  runs in their SPI mode and at their clock. The bridge on the first chip has
  no node.

properties:
  compatible:
    oneOf:
      - const: adi,ltc6820
      - items:
          - enum:
              - adi,adbms6821
              - adi,adbms6822
          - const: adi,ltc6820

  reg:
    maxItems: 1

  spi-max-frequency:
    description: If given, no lower than the monitors'.

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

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
            #daisy-chained-devices = <8>;
            adi,ring-bridge = <&far>;
        };

        far: bridge@1 {
            compatible = "adi,ltc6820";
            reg = <1>;
        };
    };
