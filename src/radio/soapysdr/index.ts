// The public entry `trislot/soapysdr`.
export { driverFault, guardDrivers, virtualRadioModule } from './addon.js';
export type { DeviceChannel as Channel } from './channel.js';
export { Device, type StreamOptions } from './device.js';
export {
  enumerate,
  isAvailable,
  libraryInfo,
  type LibraryInfo,
  type LogLevel,
  type LogListener,
  onLog,
  parseArguments,
  setLogLevel,
  ticksToTimeNs,
  timeNsToTicks,
} from './library.js';
export { type CommandOptions, Stream, type StreamHandle, type TransferOptions } from './stream.js';
export {
  type ArgumentInfo,
  type Arguments,
  type Direction,
  type FormatBuffers,
  type Kwargs,
  SoapyError,
  statusName,
  type StreamEvent,
  StreamFlag,
  type StreamFormat,
  StreamStatus,
  type TransferResult,
  type ValueRange,
} from './types.js';
