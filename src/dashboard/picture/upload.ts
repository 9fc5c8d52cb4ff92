import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { PICTURE_HEIGHT, PICTURE_WIDTH } from '../page/protocol.js';
import { PICTURE_BYTES } from './pieces.js';

export const PICTURE_RULE = `a picture is ${PICTURE_WIDTH} by ${PICTURE_HEIGHT} pixels as rows of RGB, with a Content-Length of ${PICTURE_BYTES}`;

/** The pixels come raw, so the server decodes no image file. Undefined, and nothing is read, for any other size. */
export function readPicture(request: IncomingMessage): Promise<Uint8Array> | undefined {
  return Number(request.headers['content-length']) === PICTURE_BYTES ? buffer(request) : undefined;
}
