// Small dense linear algebra. Matrices are row-major Float64Arrays of `size` × `size`.

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

// The next two are a fit's inner loops. V8 compiles so small a function within the first fit.

/** The dot product of the first `count` values with those of `other` from `from` on. */
export function dotAt(
  values: Float64Array,
  other: Float64Array,
  from: number,
  count: number,
): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += values[i] * other[from + i];
  return sum;
}

/** Adds `factor` times `count` values of `source`, from `from` on, to `target` from `at` on. */
export function addScaled(
  target: Float64Array,
  at: number,
  factor: number,
  source: Float64Array,
  from: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) target[at + i] += factor * source[from + i];
}

/**
 * Overwrites the lower triangle of a symmetric matrix with its Cholesky factor L, reading only
 * that triangle. Returns false if the matrix is not positive definite.
 */
export function cholesky(matrix: Float64Array, size: number): boolean {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = matrix[i * size + j];
      for (let k = 0; k < j; k++) sum -= matrix[i * size + k] * matrix[j * size + k];
      if (j < i) matrix[i * size + j] = sum / matrix[j * size + j];
      else if (sum > 0) matrix[i * size + i] = Math.sqrt(sum);
      else return false;
    }
  }
  return true;
}

/** Overwrites `vector` with L⁻¹ `vector`. `stride` is the length of the factor's rows in memory. */
export function solveLower(
  factor: Float64Array,
  size: number,
  vector: Float64Array,
  stride = size,
): void {
  for (let i = 0; i < size; i++) {
    let sum = vector[i];
    for (let k = 0; k < i; k++) sum -= factor[i * stride + k] * vector[k];
    vector[i] = sum / factor[i * stride + i];
  }
}

/** Overwrites `vector` with L⁻ᵀ `vector`. Standard normals come out with covariance (LLᵀ)⁻¹. */
export function solveUpper(
  factor: Float64Array,
  size: number,
  vector: Float64Array,
  stride = size,
): void {
  for (let i = size - 1; i >= 0; i--) {
    const value = (vector[i] /= factor[i * stride + i]);
    for (let k = 0; k < i; k++) vector[k] -= factor[i * stride + k] * value;
  }
}

/** Overwrites `vector` with (LLᵀ)⁻¹ `vector`. */
export function solveCholesky(
  factor: Float64Array,
  size: number,
  vector: Float64Array,
  stride = size,
): void {
  solveLower(factor, size, vector, stride);
  solveUpper(factor, size, vector, stride);
}

/** The logarithm of the determinant of LLᵀ. */
export function logDeterminant(factor: Float64Array, size: number): number {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += Math.log(factor[i * size + i]);
  return 2 * sum;
}
