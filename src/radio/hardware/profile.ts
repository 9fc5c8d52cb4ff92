import { z } from 'zod';

const PROFILE_VERSION = 1;

const words = z.array(z.string().min(1)).max(100);
const driverArguments = z.record(
  z.string(),
  z.union([z.string(), z.number(), z.boolean()]).transform(String),
);

const stream = {
  streamArguments: driverArguments.default({}),
  /** A stream argument that sizes the driver's queue, in units of so many samples over all channels. */
  queueArgument: z
    .strictObject({
      key: z.string().min(1),
      unitSamples: z.int().min(1),
      least: z.int().min(1),
      most: z.int().min(1).max(65536),
    })
    .optional(),
  /** The first entry that covers the frequency is used; with none, the driver's choice stands. */
  ports: z.array(z.strictObject({ name: z.string(), belowHz: z.number().positive().optional() })).default([]),
};

export const profileSchema = z.strictObject({
  version: z.literal(PROFILE_VERSION),
  name: z.string().min(1).max(100),
  label: z.string().min(1).max(100).optional(),
  /** A built-in profile that supplies whatever this one leaves out. */
  extends: z.string().optional(),
  match: z
    .strictObject({
      drivers: words.default([]),
      driverKeys: words.default([]),
      hardwareKeys: words.default([]),
    })
    .prefault({}),
  deviceArguments: driverArguments.default({}),
  sampleRateHz: z.number().min(1e3).max(1e9).default(2e6),
  /** The most that rate × channels may come to in one direction. */
  mostTotalRateHz: z.number().positive().optional(),
  ratedFrequencyHz: z.tuple([z.number().min(0), z.number().positive()]).optional(),
  oscillatorPpm: z.number().min(0).max(1000).default(20),
  fullDuplex: z.boolean().default(true),
  equalChannelCounts: z.boolean().default(true),
  /** Tune this element alone, where plain tuning disturbs another. */
  tuningElement: z.string().optional(),
  loOffset: z.enum(['driver', 'software']).default('software'),
  setsBandwidth: z.boolean().default(false),
  transmit: z
    .strictObject({
      ...stream,
      /** Every write carries its time, provided that the device has a clock that runs. */
      timed: z.boolean().default(true),
      clockNeedsReceiver: z.boolean().default(false),
      /** How far ahead of the antenna samples are written: the longest stall of the host that does no harm. */
      leadMs: z.number().min(5).max(1000).default(64),
      settleMs: z.number().min(0).max(1000).default(1),
      /** Only whole buffers of this length leave. 0 means the MTU. */
      bufferSamples: z
        .int()
        .min(0)
        .max(2 ** 20)
        .default(0),
      /** The depth of an untimed driver's queue over all channels, where no `queueArgument` sets it. */
      queueSamples: z
        .int()
        .min(1)
        .max(2 ** 24)
        .default(131072),
      /** A positive result of a write that really means failure. */
      failedWriteReturns: z.int().min(1).optional(),
    })
    .prefault({}),
  receive: z
    .strictObject({
      ...stream,
      /** Otherwise a start time is given only after the driver has refused to start without one. */
      timedStart: z.boolean().default(false),
      /** Whether timestamps can reveal lost samples. */
      timestamps: z.boolean().default(true),
      gainDb: z.number().min(-100).max(200).default(30),
    })
    .prefault({}),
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

/** What Trislot needs to know of a driver and its radio. docs/radios.md describes the fields. */
export type HardwareProfile = z.output<typeof profileSchema>;
