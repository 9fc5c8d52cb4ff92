/** The lower triangle L with L·Lᵀ = matrix, for a symmetric positive definite matrix stored row by row. */
export function choleskyFactor(matrix: Float64Array, size: number): Float64Array {
  const lower = new Float64Array(size * size);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let rest = matrix[row * size + column];
      for (let k = 0; k < column; k++) rest -= lower[row * size + k] * lower[column * size + k];
      lower[row * size + column] = row === column ? Math.sqrt(rest) : rest / lower[column * size + column];
    }
  }
  return lower;
}

/** Solves L·Lᵀ·x = values in place. */
export function choleskySolve(lower: Float64Array, values: Float64Array): Float64Array {
  const size = values.length;
  for (let row = 0; row < size; row++) {
    for (let k = 0; k < row; k++) values[row] -= lower[row * size + k] * values[k];
    values[row] /= lower[row * size + row];
  }
  for (let row = size - 1; row >= 0; row--) {
    for (let k = row + 1; k < size; k++) values[row] -= lower[k * size + row] * values[k];
    values[row] /= lower[row * size + row];
  }
  return values;
}
