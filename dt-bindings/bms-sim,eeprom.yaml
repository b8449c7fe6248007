# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,eeprom.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated 24C32 EEPROM

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  The eeprom node of an emulated pack. The part answers on the pack's I2C
  controller, under which its driver has a node of its own.

select: false

properties:
  bms-sim,i2c-address:
    description: Its address.
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 0x50
    maximum: 0x57
    default: 0x57

  bms-sim,contents:
    description: Its first bytes. The rest is erased.
    $ref: /schemas/types.yaml#/definitions/uint8-array
    minItems: 1
    maxItems: 4096

additionalProperties: false
