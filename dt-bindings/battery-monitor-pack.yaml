# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/battery-monitor-pack.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: A supervised pack of battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  Cells in series behind one or more battery monitors, and the lines that tell a
  contactor or a charger whether they are within their limits. Each cell must have
  cell-min-microvolt and cell-max-microvolt, and each thermistor
  temperature-min-millicelsius and temperature-max-millicelsius, from the node of
  its monitor, its string or its group.

properties:
  compatible:
    const: battery-monitor-pack

  monitors:
    $ref: /schemas/types.yaml#/definitions/phandle-array
    description: The chains, or strings of chains, that are in series.
    minItems: 1
    maxItems: 32
    items:
      maxItems: 1

  ok-gpios:
    description:
      Active while the pack may be used. The board must pull it to the inactive
      level, for the times when nothing drives it.
    maxItems: 1

  heartbeat-gpios:
    description:
      Changes level each time that all inputs have been measured anew and found
      good. It is for an external watchdog.
    maxItems: 1

  trip-delay-ms:
    description: For how long an input may be beyond its limit, or have no value.
    maximum: 60000
    default: 250

  round-period-ms:
    description:
      Measure the pack only this often, so that its monitors can sleep in between.
      Without it they are measured all the time.
    minimum: 100
    maximum: 3600000

  io-channels:
    description:
      The pack's current, positive while charging. Without it, a monitor's own
      current is used if it has one.
    maxItems: 1

  io-channel-names:
    const: current

  charge-current-max-microamp:
    description: Required if the pack has a current, and not allowed if it has none.
    minimum: 1
    maximum: 2147483647

  discharge-current-max-microamp:
    description: Likewise, as a positive number.
    minimum: 1
    maximum: 2147483647

  monitored-battery:
    $ref: /schemas/types.yaml#/definitions/phandle
    description: A simple-battery. Its design values are those of the whole pack.

  power-supplies:
    $ref: /schemas/types.yaml#/definitions/phandle-array
    description: The pack's chargers.

  feeds-host:
    type: boolean
    description: The host runs on this pack, and should shut down when it is empty.

required:
  - compatible
  - monitors

dependencies:
  io-channels: [io-channel-names, charge-current-max-microamp]
  charge-current-max-microamp: [discharge-current-max-microamp]
  discharge-current-max-microamp: [charge-current-max-microamp]

allOf:
  - if:
      required:
        - round-period-ms
    then:
      properties:
        ok-gpios: false
        heartbeat-gpios: false

additionalProperties: false

examples:
  - |
    battery0 {
        compatible = "battery-monitor-pack";
        monitors = <&monitor>;
        ok-gpios = <&gpio 17 0>;
        heartbeat-gpios = <&gpio 27 0>;
        io-channels = <&shunt>;
        io-channel-names = "current";
        charge-current-max-microamp = <20000000>;
        discharge-current-max-microamp = <100000000>;
    };
