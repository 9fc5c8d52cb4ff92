/** Timings, the machine and prose: a release promises their type alone. */
const TYPE_ONLY = new Set(
  'receiverSeconds seconds trislot kernels command rerun replay notes note detail summary description message reason error'.split(
    ' ',
  ),
);
/** Kernel sets round differently. */
const TOLERANCE = { relative: 1e-3, absolute: 1e-4 };

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** The keys and types of a value. A list becomes the distinct shapes that it must contain. */
export function shapeOf(value) {
  if (value === null) return '<any>';
  if (typeof value !== 'object') return `<${typeof value}>`;
  if (!Array.isArray(value)) return mapValues(value, shapeOf);
  const distinct = new Set(value.map((item) => JSON.stringify(shapeOf(item))));
  return { '<contains>': [...distinct].map((text) => JSON.parse(text)) };
}

/** What later builds must keep of a value: all of it, but only the shape of whatever is under a key `shape`. */
export function pinOf(value, key) {
  if (key === 'shape' || (TYPE_ONLY.has(key) && typeOf(value) !== 'object')) return shapeOf(value);
  if (typeof value === 'number') return Number.isInteger(value) ? value : Number(value.toPrecision(6));
  if (Array.isArray(value)) return value.map((item) => pinOf(item));
  return typeOf(value) === 'object' ? mapValues(value, pinOf) : value;
}

function isClose(pinned, actual) {
  if (Number.isInteger(pinned) && Number.isInteger(actual)) return pinned === actual;
  return Math.abs(actual - pinned) <= TOLERANCE.absolute + TOLERANCE.relative * Math.abs(pinned);
}

/** A line for each place where `actual` breaks the pin. Added keys break nothing. */
export function breaches(pin, actual, path = '') {
  const unless = (holds) =>
    holds ? [] : [`${path}: was ${JSON.stringify(pin)}, is ${JSON.stringify(actual)}`.slice(0, 400)];
  if (actual === undefined) return [`${path}: is gone`];
  if (pin === '<any>') return [];
  if (pin === `<${typeOf(actual)}>`) return [];
  if (pin?.['<contains>']) {
    if (!Array.isArray(actual)) return unless(false);
    return pin['<contains>'].flatMap((shape) => {
      const attempts = actual.map((item) => breaches(shape, item, `${path}[]`));
      return attempts.sort((a, b) => a.length - b.length)[0] ?? [`${path}: is empty`];
    });
  }
  if (typeOf(pin) !== typeOf(actual)) return unless(false);
  if (typeof pin === 'number') return unless(isClose(pin, actual));
  if (pin === null || typeof pin !== 'object') return unless(pin === actual);
  if (Array.isArray(pin) && pin.length !== actual.length)
    return [
      `${path}: had ${pin.length} items, has ${actual.length}: ${JSON.stringify(actual).slice(0, 400)}`,
    ];
  return Object.entries(pin).flatMap(([key, part]) => breaches(part, actual[key], `${path}.${key}`));
}
