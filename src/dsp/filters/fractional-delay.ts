/** Taps either side of a delay. With the window below the error stays under −50 dB up to 0.41 of the sample rate. */
export const HALF_TAPS = 10;
const KAISER_BETA = 5.6;
const STEPS_PER_SAMPLE = 256;

export function besselI0(x: number): number {
  let [sum, term] = [1, 1];
  for (let k = 1; k < 30; k++) sum += term *= (x / (2 * k)) ** 2;
  return sum;
}

const TABLE = Float64Array.from({ length: HALF_TAPS * STEPS_PER_SAMPLE + 2 }, (_, step) => {
  const distance = step / STEPS_PER_SAMPLE;
  if (Number.isInteger(distance) || distance > HALF_TAPS) return Number(step === 0);
  const window = besselI0(KAISER_BETA * Math.sqrt(1 - (distance / HALF_TAPS) ** 2)) / besselI0(KAISER_BETA);
  return (window * Math.sin(Math.PI * distance)) / (Math.PI * distance);
});

/** The weight of a sample that lies `distance` samples from the instant wanted: a windowed sinc. */
export function interpolationWeight(distance: number): number {
  const place = Math.abs(distance) * STEPS_PER_SAMPLE;
  const step = Math.floor(place);
  return step + 1 < TABLE.length ? TABLE[step] + (place - step) * (TABLE[step + 1] - TABLE[step]) : 0;
}
