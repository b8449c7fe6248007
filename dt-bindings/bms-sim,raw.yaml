# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,raw.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated chips without a driver

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  Stands for the chips of an emulated pack that is only used through spidev.

properties:
  compatible:
    const: bms-sim,raw

  reg:
    maxItems: 1

  spi-max-frequency: true
  spi-cs-setup-delay-ns: true
  spi-cs-hold-delay-ns: true

required:
  - compatible
  - reg

additionalProperties: false
