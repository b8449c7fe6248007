# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,pack.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Common properties of emulated battery packs

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  The chips of an emulated pack and what is wired to their auxiliary pins. Every
  chip is wired alike. Pins count from 1, mux channels from 0.

select: false

properties:
  bms-sim,chips:
    description: The number of chips.
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    maximum: 32
    default: 1

  bms-sim,host:
    description: The kind of host that this pack sees, if not that of the board.
    $ref: /schemas/types.yaml#/definitions/string
    enum: [ideal, pi, slow, usb]

  bms-sim,cell-masks:
    description:
      The inputs that have a cell, bit 0 for the first. One mask for all chips,
      or one for each. By default all do.
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 1
    maxItems: 32
    items:
      minimum: 0x1
      maximum: 0x3ffff

  bms-sim,ocv-table:
    description:
      The open-circuit voltage of cells that hold charge, as pairs of permille
      of the capacity and microvolts. Both rise, from 0 to 1000 permille.
    $ref: /schemas/types.yaml#/definitions/uint32-matrix
    minItems: 2
    maxItems: 32
    items:
      items:
        - maximum: 1000
        - maximum: 8000000

  outputs:
    description:
      The host's pins for a supervisor. Line 0 is its OK line and line 1 its
      heartbeat.
    type: object
    additionalProperties: false

    properties:
      gpio-controller: true

      "#gpio-cells":
        const: 2

      bms-sim,expander:
        description: Setting a line may sleep, as on a GPIO expander.
        type: boolean

    required:
      - gpio-controller
      - "#gpio-cells"

patternProperties:
  "^mux(-[a-z0-9]+)?$":
    description: An analog multiplexer in front of a pin.
    type: object
    additionalProperties: false

    properties:
      bms-sim,type:
        description: The part, or select-lines for one addressed by the chip's pins.
        $ref: /schemas/types.yaml#/definitions/string
        enum: [ltc1380, adg728, adg731, select-lines]

      bms-sim,pin:
        description: The pin that its output drives.
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 1
        maximum: 12

      bms-sim,i2c-address:
        description: Its address on the chip's I2C master.
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 0x08
        maximum: 0x77

      bms-sim,select-pins:
        description: The pins that select the channel, least significant first.
        $ref: /schemas/types.yaml#/definitions/uint32-array
        minItems: 1
        maxItems: 5

      bms-sim,settling-us:
        description: How long the pin takes to reach a new channel's voltage.
        maximum: 1000000
        default: 100

    required:
      - bms-sim,type
      - bms-sim,pin

  "^(thermistors|voltages|feedback)(-[a-z0-9]+)?$":
    description:
      Like sources, on pins or on the channels of one mux. They are NTC
      thermistors at the foot of a divider, plain voltages, or signals that show
      whether a balancing switch is closed.
    type: object
    additionalProperties: false

    properties:
      bms-sim,pins:
        description: The pin of each source.
        $ref: /schemas/types.yaml#/definitions/uint32-array
        minItems: 1
        maxItems: 12

      bms-sim,mux:
        description: The mux that the sources are behind.
        $ref: /schemas/types.yaml#/definitions/phandle

      bms-sim,channels:
        description: The mux channel of each source.
        $ref: /schemas/types.yaml#/definitions/uint32-array
        minItems: 1
        maxItems: 32

      bms-sim,numbers:
        description:
          The number of each source in debugfs; for feedback its cell, or 0 for
          any cell. By default sources of a kind count up from 1.
        $ref: /schemas/types.yaml#/definitions/uint32-array
        minItems: 1
        maxItems: 32

      bms-sim,pullup-ohms:
        description: The upper resistor of a thermistor's divider.
        default: 10000

      bms-sim,nominal-ohms:
        description: A thermistor's resistance at 25 degrees Celsius.
        default: 10000

      bms-sim,beta:
        description: A thermistor's B value in kelvin.
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 1000
        maximum: 10000
        default: 3435

      bms-sim,resistance-table:
        description: A thermistor's curve, coldest first, in place of its B value.
        $ref: /schemas/types.yaml#/definitions/int32-matrix
        minItems: 2
        maxItems: 256
        items:
          items:
            - description: Temperature in millicelsius
            - description: Resistance in ohms

      bms-sim,voltage-table:
        description:
          The output of a sensor that takes the place of a thermistor and its
          divider, coldest first.
        $ref: /schemas/types.yaml#/definitions/int32-matrix
        minItems: 2
        maxItems: 256
        items:
          items:
            - description: Temperature in millicelsius
            - description: Voltage in microvolts

      bms-sim,open-microvolt:
        description: The feedback while the switch is open.
        default: 0

      bms-sim,closed-microvolt:
        description: The feedback while the switch is closed.
        default: 3000000

    oneOf:
      - required:
          - bms-sim,pins
      - required:
          - bms-sim,mux
          - bms-sim,channels

additionalProperties: true
