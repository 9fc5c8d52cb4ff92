import { keyedBy, readJson } from '../../build.mjs';
import { breaches, pinOf, shapeOf } from '../../pins.mjs';
import { emulatedDemo } from '../demo-session.mjs';

const asSets = (lists) =>
  keyedBy(Object.keys(lists), String, (name) => keyedBy(lists[name], JSON.stringify, () => true));

/** Choices may grow, and figures vary from run to run. */
function promised({ hello: { choices, ...hello }, status, changed, blocks, done, error }) {
  return {
    hello,
    choices: asSets(choices),
    settings: [status.settings, changed.settings],
    blocks,
    done,
    refusal: error,
  };
}

export default {
  async 'messages, routes and the result'(build) {
    const { transcript, routes, result } = await emulatedDemo(build);
    const released = readJson('websocket.json');
    const { receive } = await build.entry('.');
    return {
      values: breaches(pinOf(promised(released)), promised(transcript)),
      status: breaches(shapeOf(released.status), transcript.status),
      routes,
      captureHasFrames: (await receive({ inputPath: 'capture.sigmf' })).framesOk > 0,
      shape: result,
    };
  },
};
