import { callSync } from './addon.js';
import type { ArgumentInfo } from './types.js';

/** Sensors and settings, which a device and each of its channels have. */
export abstract class Controls {
  protected constructor(
    private readonly scope: 'device' | 'channel',
    private readonly address: unknown[],
  ) {}

  listSensors(): string[] {
    return this.call('listSensors');
  }

  getSensorInfo(key: string): ArgumentInfo {
    return this.call('getSensorInfo', key);
  }

  readSensor(key: string): string {
    return this.call('readSensor', key);
  }

  getSettingInfo(): ArgumentInfo[] {
    return this.call('getSettingInfo');
  }

  readSetting(key: string): string {
    return this.call('readSetting', key);
  }

  writeSetting(key: string, value: string): void {
    this.call('writeSetting', key, value);
  }

  protected call<Result = void>(method: string, ...args: unknown[]): Result {
    return callSync(`${this.scope}.${method}`, ...this.address, ...args);
  }
}
