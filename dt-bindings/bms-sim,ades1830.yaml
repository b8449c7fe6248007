# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,ades1830.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated pack of ADES1830 battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  An SPI controller with emulated chips on its one chip select. The driver's
  node goes under the controller and need not agree with this description.
  Multiplexers may be on the chips' I2C bus, SPI bus or select lines. See
  Documentation/emulator-ades1830.md.

properties:
  compatible:
    enum:
      - bms-sim,adbms6830
      - bms-sim,ades1830
      - bms-sim,ades1831

  bms-sim,no-bridge:
    description: There is no isoSPI bridge between the host and the first chip.
    type: boolean

  bms-sim,other-assumptions:
    description:
      Take the other side of the behaviours that are not known for certain,
      except those that have a file of their own in debugfs.
    type: boolean

  spi:
    description: The controller.
    type: object

required:
  - compatible
  - spi

allOf:
  - $ref: bms-sim,pack.yaml#

unevaluatedProperties: false
