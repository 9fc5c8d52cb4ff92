import { z } from 'zod';
import { type Dimension, parseQuantity } from '../../../base/quantities.js';
import { typedNumber } from '../../../files/structured-file.js';

export const PROFILE_VERSION = 1;

function quantity(dimension: Dimension, range: z.ZodNumber): z.ZodType<number> {
  return typedNumber((text) => parseQuantity('the value', text, dimension), range);
}

/** Without a unit, the number is in the key's own. */
function milliseconds(range: z.ZodNumber): z.ZodType<number> {
  return typedNumber((text) => {
    const value = parseQuantity('the value', text, 'seconds');
    return /[\d.]$/.test(text.trim()) ? value : Number((1000 * value).toPrecision(15));
  }, range);
}

const words = z.array(z.string().min(1)).max(100);
const driverArguments = z.record(
  z.string(),
  z.union([z.string(), z.number(), z.boolean()]).transform(String),
);

const stream = {
  streamArguments: driverArguments,
  /** A stream argument that sizes the driver's queue, in units of so many samples over all channels. */
  queueArgument: z
    .strictObject({
      key: z.string().min(1),
      unitSamples: quantity(
        'count',
        z
          .int()
          .min(1)
          .max(2 ** 20),
      ),
      least: quantity(
        'count',
        z
          .int()
          .min(1)
          .max(2 ** 24),
      ),
      most: quantity(
        'count',
        z
          .int()
          .min(1)
          .max(2 ** 24),
      ),
    })
    .optional(),
  /** What the driver really rounds gains to, which may be coarser than the step that it reports. */
  gainStepDb: quantity('decibels', z.number().min(0.01).max(30)).optional(),
  /** The first entry that covers the frequency is used; with none, the driver's choice stands. */
  ports: z.array(
    z.strictObject({ name: z.string(), belowHz: quantity('frequency', z.number().positive()).optional() }),
  ),
};

const transmit = z.strictObject({
  ...stream,
  /** Every write carries its time, provided that the device has a clock that runs. */
  timed: z.boolean(),
  clockNeedsReceiver: z.boolean(),
  /** How far a sound radio's gain may read back from the one set, because its steps are uneven. */
  gainErrorDb: quantity('decibels', z.number().min(0).max(3)).optional(),
  /** How far ahead of the antenna samples are written: the longest stall of the host that does no harm. */
  leadMs: milliseconds(z.number().min(5).max(1000)),
  settleMs: milliseconds(z.number().min(0).max(1000)),
  /** Only whole buffers of this length leave. 0 means the MTU. */
  bufferSamples: quantity(
    'count',
    z
      .int()
      .min(0)
      .max(2 ** 20),
  ),
  /** The depth of an untimed driver's queue over all channels, where no `queueArgument` sets it. */
  queueSamples: quantity(
    'count',
    z
      .int()
      .min(1)
      .max(2 ** 24),
  ),
  /** What may still wait beyond that queue, in USB transfers and the radio itself, over all channels. */
  inFlightSamples: quantity(
    'count',
    z
      .int()
      .min(0)
      .max(2 ** 24),
  ).optional(),
  /** A positive result of a write that really means failure. */
  failedWriteReturns: quantity('count', z.int().min(1)).optional(),
});

const receive = z.strictObject({
  ...stream,
  /** Otherwise a start time is given only after the driver has refused to start without one. */
  timedStart: z.boolean(),
  /** Further stream arguments for a radio that only receives, and so must not be keyed to calibrate. */
  listeningArguments: driverArguments.optional(),
  /** Whether timestamps can reveal lost samples. */
  timestamps: z.boolean(),
  gainDb: quantity('decibels', z.number().min(-100).max(200)),
});

export const profileSchema = z.strictObject({
  version: z.literal(PROFILE_VERSION),
  name: z.string().min(1).max(100),
  label: z.string().min(1).max(100).optional(),
  /** The built-in profile that supplies whatever this one leaves out; `generic` by default. */
  extends: z.string().optional(),
  match: z
    .strictObject({
      drivers: words.default([]),
      /** All radios of those drivers behave alike. */
      driverSuffices: z.boolean().default(true),
      driverKeys: words.default([]),
      hardwareKeys: words.default([]),
    })
    .prefault({}),
  deviceArguments: driverArguments,
  sampleRateHz: quantity('sampleRate', z.number().min(1e3).max(1e9)),
  /** The most that rate × channels may come to in one direction. */
  mostTotalRateHz: quantity('sampleRate', z.number().positive()).optional(),
  ratedFrequencyHz: z
    .tuple([quantity('frequency', z.number().min(0)), quantity('frequency', z.number().positive())])
    .optional(),
  oscillatorPpm: quantity('ppm', z.number().min(0).max(1000)),
  fullDuplex: z.boolean(),
  equalChannelCounts: z.boolean(),
  /** The driver hands out its first radio again, whichever is asked for. */
  onePerProcess: z.boolean().optional(),
  /** Tune this element alone, where plain tuning disturbs another. */
  tuningElement: z.string().optional(),
  loOffset: z.enum(['driver', 'software']),
  setsBandwidth: z.boolean(),
  transmit,
  receive,
  /** Where each value comes from, by its path. None has been tried on a radio. */
  provenance: z
    .strictObject({
      driverSource: words.default([]),
      unverified: words.default([]),
      ourChoice: words.default([]),
    })
    .prefault({}),
  notes: z.array(z.string()).default([]),
});

/** A file, which may leave out all that it inherits. */
export const profileFileSchema = profileSchema
  .extend({ transmit: transmit.partial(), receive: receive.partial() })
  .partial()
  .required({ version: true, name: true });

/** What Trislot needs to know of a driver and its radio. docs/radios.md describes the fields. */
export type HardwareProfile = z.output<typeof profileSchema>;
export type ProfileFile = z.output<typeof profileFileSchema>;
