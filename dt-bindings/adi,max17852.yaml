# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/adi,max17852.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Analog Devices MAX17852 and MAX17853 battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  Monitors for 14 cells on a UART ring. The node is that of the MAX17841B bridge
  that feeds the bottom chip. Pins 1 to 6 are AUX0 to AUX5.

properties:
  compatible:
    description:
      A chain may hold both parts. Name the MAX17852 to use its I2C master, or the
      MAX17853 to use its pins 5 and 6, and leave the other chips out with fitted-masks.
    enum:
      - adi,max17852
      - adi,max17853

  reg:
    maxItems: 1

  spi-max-frequency:
    minimum: 100000
    maximum: 4000000

  shutdown-gpios:
    description: The bridge's SHDN pin, which is active low.
    maxItems: 1

  interrupts:
    description: The bridge's INT pin, which is active low. Without it the bridge is polled.
    maxItems: 1

  current-speed:
    $ref: /schemas/types.yaml#/definitions/uint32
    description: The UART's baud rate.
    enum: [500000, 1000000, 2000000]
    default: 2000000

  oversampling-ratio:
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [1, 4, 8, 16, 32, 64, 128]
    default: 1

  adi,down-path-bridge:
    $ref: /schemas/types.yaml#/definitions/phandle
    description:
      A second bridge, which feeds the top chip. Without one, a cable must loop
      the top chip's upper port back, unless adi,internal-loopback is given.

  adi,internal-loopback:
    type: boolean
    description:
      No cable loops the top chip's upper port back, so that chip must turn the
      ring round itself. Not confirmed on these parts.

  adi,open-wire-time-us:
    description:
      How long the open-wire test's current flows. It must empty the filter of a
      broken wire, or the test passes that wire. Afterwards the filters get a fifth
      of this time to return.
    minimum: 500
    maximum: 1000000
    default: 50000

  adi,power-down-time-ms:
    description:
      How long the monitors take to power down without traffic. It depends on
      the capacitor at their SHDNL pins.
    minimum: 10
    maximum: 10000
    default: 500

  adi,reply-timeout-us:
    description: How much later than calculated a reply may come.
    minimum: 200
    maximum: 100000
    default: 2000

  adi,switch-drop-min-microvolt:
    description: The self-test fails a closed balancing switch with less across it.
    maximum: 2400000
    default: 0

  adi,switch-drop-max-microvolt:
    description: The self-test fails a closed balancing switch with more across it.
    minimum: 1000
    maximum: 2400000
    default: 1000000

required:
  - compatible
  - reg

allOf:
  - $ref: /schemas/battery-monitor.yaml#
  - $ref: /schemas/spi/spi-peripheral-props.yaml#
  - if:
      properties:
        compatible:
          contains:
            const: adi,max17853
    then:
      patternProperties:
        '^multiplexer(-.+)?$':
          type: object
          properties:
            compatible:
              const: battery-monitor-pin-mux
  - not:
      required:
        - adi,down-path-bridge
        - adi,internal-loopback

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        battery-monitor@0 {
            compatible = "adi,max17852";
            reg = <0>;
            spi-max-frequency = <4000000>;
            #daisy-chained-devices = <8>;
            shutdown-gpios = <&gpio 24 1>;
            interrupts = <25 8>;
            adi,down-path-bridge = <&down>;

            mux: multiplexer {
                compatible = "adi,adg728";
                i2c-address = <0x4c>;
                output-pin = <3>;
            };

            thermistors {
                multiplexer = <&mux>;
                mux-channels = <0 1 2 3>;
                sensor-numbers = <1 2 3 4>;
                pullup-ohms = <10000>;
                nominal-ohms = <10000>;
                beta = <3435>;
            };
        };

        down: bridge@1 {
            compatible = "adi,max17841b";
            reg = <1>;
            spi-max-frequency = <4000000>;
            shutdown-gpios = <&gpio 22 1>;
        };
    };
