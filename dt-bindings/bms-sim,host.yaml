# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,host.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Board with emulated battery packs

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

properties:
  $nodename:
    const: /

  compatible:
    const: bms-sim,host

  bms-sim,host:
    description: The kind of host, which decides the costs of the packs' bus controllers
    $ref: /schemas/types.yaml#/definitions/string
    enum: [ideal, pi, slow, usb]
    default: ideal

additionalProperties: true
