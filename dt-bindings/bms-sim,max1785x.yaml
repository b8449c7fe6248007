# SPDX-License-Identifier: GPL-2.0-only OR BSD-2-Clause
%YAML 1.2
---
$id: http://devicetree.org/schemas/bms-sim,max1785x.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Emulated pack of MAX1785x battery monitors

maintainers:
  - bms-iio maintainers <maintainers@bms-iio.invalid>

description:
  An SPI controller with one or two emulated MAX17841B bridges and a chain of
  monitors behind them. The driver's nodes go under the controller and need not
  agree with this description. Pin 1 is AUX0.

properties:
  compatible:
    enum:
      - bms-sim,max17852
      - bms-sim,max17853

  bms-sim,second-bridge:
    description: A bridge on chip select 1 drives the down path.
    type: boolean

  bms-sim,other-part-mask:
    description: The chips that are the other of the two parts, bit 0 for the first.
    $ref: /schemas/types.yaml#/definitions/uint32
    default: 0

  bms-sim,watchdog-ms:
    description: The balancing time-out that tests are to expect of the host.
    minimum: 1
    default: 2000

  bms-sim,no-loopback-cable:
    description: No cable joins the top chip's upper port to itself.
    type: boolean

  bms-sim,no-internal-loopback:
    description: UARTCFG 1 does not turn the up path round.
    type: boolean

  bms-sim,loopback-passes-up:
    description: A chip that loops back still sends to the chips above it.
    type: boolean

  bms-sim,loopback-leaves-fragment:
    description: The write that closes the ring leaves a damaged byte in the bridge.
    type: boolean

  bms-sim,gpiocfg-swapped:
    description: The drive and level fields of GPIOCFG change places.
    type: boolean

  bms-sim,bridge-start-us:
    description: How long a bridge ignores SPI after a shutdown or a reset.
    maximum: 100000
    default: 2000

  bms-sim,bridge-loses-frame:
    description: A bridge also ignores its first frame after that time.
    type: boolean

  bms-sim,power-up-status3:
    description: The alerts in STATUS3 that latch when a monitor powers up.
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 0xffff
    default: 0

  bms-sim,power-up-fmea1:
    description: The alerts in FMEA1 that latch when a monitor powers up.
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 0xffff
    default: 0

  bms-sim,power-up-fmea2:
    description: The alerts in FMEA2 that latch when a monitor powers up.
    $ref: /schemas/types.yaml#/definitions/uint32
    maximum: 0xffff
    default: 0

  bms-sim,power-down-ms:
    description: How long a monitor lasts without traffic.
    minimum: 1
    maximum: 10000
    default: 20

  bms-sim,wake-us:
    description: How long each monitor takes to wake.
    minimum: 1
    maximum: 2000
    default: 900

  bms-sim,scan-permille:
    description: The time of a scan over the usual one.
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 500
    maximum: 2000
    default: 1000

  bms-sim,open-wire-settling-us:
    description: How long the test current takes to move a broken tap.
    minimum: 1
    maximum: 1000000
    default: 5000

  bms-sim,switch-drop-microvolt:
    description: The voltage across a closed balancing switch.
    maximum: 2500000
    default: 200000

  bms-sim,absolute-aux-microvolt:
    description: The full scale of an absolute AUX reading.
    minimum: 1000000
    maximum: 3300000
    default: 1250000

  bms-sim,down-readall-farthest-first:
    description: READALL lists the first chip last on the down path too.
    type: boolean

  bms-sim,helloall-wraps:
    description: HELLOALL counts 32 chips as 0.
    type: boolean

  bms-sim,scancfg-swapped:
    description: SCANCFG 1 and 2 change places.
    type: boolean

  bms-sim,diag-swapped:
    description: The two sources in DIAGCFG change places.
    type: boolean

  bms-sim,rx-byte-clears:
    description: RX_BYTE of a cleared buffer reads 0.
    type: boolean

  bms-sim,stop-needs-slot:
    description: A message of 62 bytes overflows the receive buffer.
    type: boolean

  bms-sim,disabled-keep-results:
    description: A channel that is not enabled keeps its last result.
    type: boolean

  bms-sim,other-die-formula:
    description: The die sensor gives 3.02 mV/K, not 3.2.
    type: boolean

  bms-sim,bipolar-signed:
    description: Bipolar results and limits are two's complement.
    type: boolean

  bms-sim,locked-chips-count:
    description: A chip whose address is locked counts itself in HELLOALL.
    type: boolean

  bms-sim,switch-test-masked:
    description: The test for open switches covers only those in BALSWCTRL.
    type: boolean

  bms-sim,comparator-no-datardy:
    description: A scan with the comparator alone does not set DATARDY.
    type: boolean

  gpio:
    description:
      A controller whose lines 0 and 1 are INT and SHDN of the first bridge, and
      2 and 3 those of the second.
    type: object
    additionalProperties: false

    properties:
      gpio-controller: true
      interrupt-controller: true

      "#address-cells":
        const: 0

      "#gpio-cells":
        const: 2

      "#interrupt-cells":
        const: 2

  spi:
    description: The controller.
    type: object

required:
  - compatible
  - spi

allOf:
  - $ref: bms-sim,pack.yaml#

unevaluatedProperties: false

examples:
  - |
    pack {
        compatible = "bms-sim,max17852";
        bms-sim,chips = <8>;
        bms-sim,other-part-mask = <0x0c>;
        bms-sim,second-bridge;
        bms-sim,power-down-ms = <100>;
        bms-sim,helloall-wraps;
        bms-sim,power-up-fmea1 = <0x8>;

        thermistors {
            bms-sim,pins = <3 4>;
        };

        gpio {
            gpio-controller;
            #gpio-cells = <2>;
            interrupt-controller;
            #interrupt-cells = <2>;
        };

        spi {
            #address-cells = <1>;
            #size-cells = <0>;
        };
    };
