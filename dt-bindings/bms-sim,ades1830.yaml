# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,ades1830.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated pack of ADES1830 battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  An SPI controller with emulated chips on its first chip select. The driver's
  node goes under the controller and need not agree with this description.
  Multiplexers may be on the chips' I2C bus, SPI bus or select lines. See
  Documentation/emulator-ades1830.md.

properties:
  compatible:
    enum:
      - bms-sim,adbms6830
      - bms-sim,ades1830
      - bms-sim,ades1831

  bms-sim,ring:
    description:
      A second bridge is on port B of the last chip. Its chip select is number 1
      of the controller, or number 0 of spi-far.
    type: boolean

  bms-sim,no-bridge:
    description: There is no isoSPI bridge between the host and the first chip.
    type: boolean

  bms-sim,other-assumptions:
    description:
      Take the other side of the behaviours that are not known for certain,
      except those that have a file of their own in debugfs.
    type: boolean

  bms-sim,adbms2950-mask:
    description: The chips that are ADBMS2950 pack monitors, bit 0 for the first.
    $ref: /schemas/types.yaml#/definitions/uint32
    default: 0

  bms-sim,serial-numbers:
    description: What each chip answers to RDSID, as 48 bits.
    $ref: /schemas/types.yaml#/definitions/uint64-array
    minItems: 1
    maxItems: 32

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

unevaluatedProperties: false
