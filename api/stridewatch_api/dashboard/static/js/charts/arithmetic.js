/** The little arithmetic that drawing needs. */

/** @param {(number | null)[]} values */
export const nonNull = (values) => values.filter((value) => value != null);

/** @param {(number | null)[]} values */
export function mean(values) {
  const numbers = nonNull(values);
  return numbers.length ? numbers.reduce((sum, value) => sum + value) / numbers.length : null;
}

/**
 * The values' range with a margin. A floor on its size keeps small wobbles from looking dramatic.
 * @param {(number | null)[]} values @param {number} [minSpan] @returns {[number, number]}
 */
export function paddedRange(values, minSpan = 0) {
  const numbers = nonNull(values);
  if (!numbers.length) return [0, 1];
  const low = numbers.reduce((a, b) => Math.min(a, b));
  const high = numbers.reduce((a, b) => Math.max(a, b));
  const span = Math.max(1.25 * (high - low), minSpan) || 1;
  const bottom = Math.max((low + high - span) / 2, low >= 0 ? 0 : -Infinity);
  return [bottom, bottom + span];
}

/** @param {number[]} from @param {number[]} to @returns {(value: number) => number} */
export function scale([fromFirst, fromLast], [toFirst, toLast]) {
  return (value) => toFirst + ((value - fromFirst) / (fromLast - fromFirst || 1)) * (toLast - toFirst);
}

/** At most about `count` round numbers in a range. @param {number[]} range @param {number} count */
export function roundTicks([low, high], count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

/**
 * Each value as the mean of those around it. The mean never reaches across a gap.
 * @param {(number | null)[]} values @param {number} reach How many to take on each side.
 */
export function smoothed(values, reach) {
  return values.map((value, at) => {
    if (value == null) return null;
    let sum = value;
    let count = 1;
    for (const step of [-1, 1]) {
      for (let distance = 1; distance <= reach; distance++) {
        const neighbour = values[at + step * distance];
        if (neighbour == null) break;
        sum += neighbour;
        count++;
      }
    }
    return sum / count;
  });
}

/** An SVG path, broken wherever a point is missing. @param {(number[] | null)[]} points */
export function pathThrough(points) {
  return points
    .map((point, at) =>
      point ? `${points[at - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}` : "",
    )
    .join("");
}
