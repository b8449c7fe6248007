# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/battery-monitor.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Common properties of battery monitor chains

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  A chain of chips that measure the cells of a battery pack. Chips count from 0,
  nearest the host. Cells, pins and sensors count from 1, as in the data sheets.
  In a mask, bit 0 is the first. Each limit comes from the innermost node that has
  it, of a group of thermistors, the chip's string and the monitor.

select: false

properties:
  '#daisy-chained-devices':
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The number of chips.
    minimum: 1
    maximum: 32
    default: 1

  allow-chip-count-mismatch:
    type: boolean
    description:
      Go on if another number of chips answers at start-up. Channels of chips
      that are missing report no data.

  cell-masks:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    description:
      The inputs that have a cell, as one mask for all chips or one for each.
      The default is every input.
    minItems: 1
    maxItems: 32
    items:
      minimum: 1
      maximum: 0x3ffff

  cell-min-microvolt:
    description: Under this, a cell is at fault.

  cell-max-microvolt:
    description: Over this, a cell is at fault.

  temperature-min-millicelsius:
    description: Under this, a thermistor is at fault.

  temperature-max-millicelsius:
    description:
      Over this, a thermistor is at fault. No cell of a chip is discharged while
      one of its thermistors is over this, or cannot be measured.

  balance-floor-microvolt:
    description:
      No cell under this is discharged. The default is 2500000, or
      cell-min-microvolt if that is higher.
    minimum: 1000000
    maximum: 5000000

  balance-max-die-millicelsius:
    description: No cell is discharged while its chip is hotter than this.
    minimum: 25000
    maximum: 125000
    default: 100000

  balance-max-switches:
    $ref: /schemas/types.yaml#/definitions/uint32
    description:
      The most switches that are closed at once on a chip. If more cells are
      being discharged, they take turns. By default there is no cap.
    minimum: 1
    maximum: 18

  balance-settling-time-us:
    description:
      The wait between opening the switches and measuring the cells. Allow ten
      time constants of the input filter.
    minimum: 100
    maximum: 100000
    default: 1000

  mux-steps-per-scan:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: How many multiplexer steps go with each scan of the cells.
    minimum: 1
    maximum: 32
    default: 1

  label: true

  '#io-channel-cells':
    description:
      With three cells, a channel is named by chip, kind (battery-monitor.h) and
      number, which is 0 for kinds that have none. With one, by its position.
    enum: [1, 3]

patternProperties:
  '^string(-.+)?$':
    type: object
    additionalProperties: false
    description:
      Cuts the chain into IIO devices. Each chip must be in exactly one.
    properties:
      first-chip:
        $ref: /schemas/types.yaml#/definitions/uint32
        description:
          Give it in all strings or in none. Without it they are filled in the
          order of their nodes, which an overlay reverses.
        maximum: 31
      chip-count:
        $ref: /schemas/types.yaml#/definitions/uint32
        minimum: 1
        maximum: 32
      cell-min-microvolt: true
      cell-max-microvolt: true
      temperature-min-millicelsius: true
      temperature-max-millicelsius: true
      balance-floor-microvolt:
        description:
          The default is the monitor's, or this node's cell-min-microvolt if that
          is higher.
        minimum: 1000000
        maximum: 5000000
      label: true
      '#io-channel-cells':
        enum: [1, 3]
    required:
      - chip-count

  '^multiplexer(-.+)?$':
    type: object
    additionalProperties: false
    description:
      An analog multiplexer behind every chip; 16 at most, with 64 inputs in all
      and 32 through one pin. Only those on I2C may share an output pin.
    properties:
      compatible:
        enum:
          - adi,adg728
          - adi,adg731
          - adi,ltc1380
          - battery-monitor-pin-mux
      output-pin:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The chip's pin that it drives.
        minimum: 1
        maximum: 10
      i2c-address:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: 0x48 to 0x4b for an LTC1380, 0x4c to 0x4f for an ADG728.
        minimum: 0x48
        maximum: 0x4f
      select-pins:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description:
          The chip's pins that are its select lines, least significant first.
          Several multiplexers may share them.
        minItems: 1
        maxItems: 5
      settling-time-us:
        description: The wait between switching and converting.
        maximum: 100000
        default: 1000
    required:
      - compatible
      - output-pin
    oneOf:
      - properties:
          compatible:
            enum: ['adi,adg728', 'adi,ltc1380']
        required: [i2c-address]
      - properties:
          compatible:
            const: battery-monitor-pin-mux
        required: [select-pins]
      - properties:
          compatible:
            const: adi,adg731

  '^(thermistors|voltages|balance-feedback)(-.+)?$':
    type: object
    description:
      A group of like inputs, on pins or on the channels of one multiplexer.
      Multiplexed inputs are scanned in the order of these nodes and of their
      lists.
    properties:
      input-pins:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        minItems: 1
        maxItems: 10
      multiplexer:
        $ref: /schemas/types.yaml#/definitions/phandle
      mux-channels:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description: Counted from 0.
        minItems: 1
        maxItems: 32
      fitted-masks:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description:
          The entries of the list that are fitted, as one mask for all chips or
          one for each. The default is all.
        minItems: 1
        maxItems: 32
      input-names:
        $ref: /schemas/types.yaml#/definitions/string-array
        description:
          Replace what follows "chipN_" in the labels, by 1 to 31 letters, digits
          or underscores. A name that is taken gets a suffix.
        minItems: 1
        maxItems: 32
    oneOf:
      - required: [input-pins]
      - required: [multiplexer, mux-channels]

  '^thermistors(-.+)?$':
    type: object
    additionalProperties: false
    description:
      NTC thermistors, each in a divider with one fixed resistor; or sensors whose
      voltage is given by a table.
    properties:
      input-pins: true
      multiplexer: true
      mux-channels: true
      fitted-masks: true
      input-names: true
      sensor-numbers:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description:
          The N of each label "tempN". The default is the lowest that earlier nodes
          have left free, so give them if a chip has several of these nodes.
        minItems: 1
        maxItems: 32
      temperature-min-millicelsius: true
      temperature-max-millicelsius: true
      pullup-ohms:
        description: The fixed resistor, if the sensor goes to ground.
      pulldown-ohms:
        description: The fixed resistor, if the sensor goes to the supply.
      divider-microvolt:
        description: The divider's supply, if that is not the chip's own reference.
        minimum: 1000000
        maximum: 5500000
      nominal-ohms:
        description: The NTC's resistance at 25 degrees Celsius.
      beta:
        $ref: /schemas/types.yaml#/definitions/uint32
        description: The NTC's B value in kelvin.
        minimum: 1000
        maximum: 10000
      resistance-table:
        $ref: /schemas/types.yaml#/definitions/int32-matrix
        description: The NTC's curve, coldest point first.
        minItems: 2
        maxItems: 256
        items:
          items:
            - description: millidegrees Celsius
            - description: ohms
      voltage-table:
        $ref: /schemas/types.yaml#/definitions/int32-matrix
        description:
          The voltage at the pin, coldest point first. It must rise or fall
          throughout, and does not follow the divider's supply. A fixed resistor is
          optional, and serves only to tell an open sensor from a shorted one.
        minItems: 2
        maxItems: 256
        items:
          items:
            - description: millidegrees Celsius
            - description: microvolts

  '^voltages(-.+)?$':
    type: object
    additionalProperties: false
    description: Plain voltages, labelled "gpioN" by their pin or, if multiplexed, "muxN".
    properties:
      input-pins: true
      multiplexer: true
      mux-channels: true
      fitted-masks: true
      input-names: true
      sensor-numbers:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description:
          The order of the channels, and the N of each label "muxN". Give them if a
          chip has several of these nodes.
        minItems: 1
        maxItems: 32

  '^balance-feedback(-.+)?$':
    type: object
    additionalProperties: false
    description: Voltages that show whether a discharge current flows.
    properties:
      input-pins: true
      multiplexer: true
      mux-channels: true
      fitted-masks: true
      input-names: true
      cell-numbers:
        $ref: /schemas/types.yaml#/definitions/uint32-array
        description: The cell that each shows. Without it, one input shows any cell of its chip.
        minItems: 1
        maxItems: 18
      threshold-microvolt:
        description: At or above this, a current flows.
        minimum: 1
        maximum: 5000000
      active-low:
        type: boolean
        description: A current flows under the threshold instead.
      settling-time-us:
        description: How long the signal takes to follow a switch.
        maximum: 100000
        default: 1000
    required:
      - threshold-microvolt

# A chip that converts its thermistors itself needs no divider and no curve.
if:
  not:
    properties:
      compatible:
        contains:
          pattern: '^ti,bq769'
then:
  patternProperties:
    '^thermistors(-.+)?$':
      oneOf:
        - required: [beta, nominal-ohms]
        - required: [resistance-table]
        - required: [voltage-table]
      anyOf:
        - required: [pullup-ohms]
        - required: [pulldown-ohms]
        - required: [voltage-table]
      not:
        required: [pullup-ohms, pulldown-ohms]

additionalProperties: true
