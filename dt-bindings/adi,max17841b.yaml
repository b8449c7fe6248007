# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/adi,max17841b.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Analog Devices MAX17841B bridge on a down path

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  The second bridge of a chain of MAX1785x monitors, whose node points here with
  adi,down-path-bridge. It serves one chain.

properties:
  compatible:
    const: adi,max17841b

  reg:
    maxItems: 1

  spi-max-frequency:
    minimum: 100000
    maximum: 4000000

  shutdown-gpios:
    description: The SHDN pin, which is active low.
    maxItems: 1

  interrupts:
    description: The INT pin, which is active low. Without it the bridge is polled.
    maxItems: 1

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/spi/spi-peripheral-props.yaml#

unevaluatedProperties: false
