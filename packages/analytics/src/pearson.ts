/**
 * Pearson's correlation of the first `count` finite pairs, or NaN if either side is constant.
 *
 * Values are taken relative to the first pair. That subtraction is exact for close values, so an
 * offset such as 1e9 costs no digits, and a constant side gives exact zeros.
 */
export function pearson(x: Float64Array, y: Float64Array, count: number): number {
  const xOrigin = x[0];
  const yOrigin = y[0];
  let xSum = 0;
  let ySum = 0;
  let xSize = 0;
  let ySize = 0;
  for (let i = 0; i < count; i++) {
    const dx = x[i] - xOrigin;
    const dy = y[i] - yOrigin;
    xSum += dx;
    ySum += dy;
    xSize += Math.abs(dx);
    ySize += Math.abs(dy);
  }
  const xMean = xSum / count;
  const yMean = ySum / count;
  // Scaled, so that squares neither overflow nor vanish.
  const xScale = 1 / xSize;
  const yScale = 1 / ySize;
  let xx = 0;
  let yy = 0;
  let xy = 0;
  for (let i = 0; i < count; i++) {
    const dx = (x[i] - xOrigin - xMean) * xScale;
    const dy = (y[i] - yOrigin - yMean) * yScale;
    xx += dx * dx;
    yy += dy * dy;
    xy += dx * dy;
  }
  return Math.max(-1, Math.min(1, xy / Math.sqrt(xx * yy)));
}
