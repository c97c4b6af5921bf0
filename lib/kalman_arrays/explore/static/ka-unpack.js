// Reads the frames that packing.py wrote.
(globalThis.kalmanArrays ??= {}).unpack = async function (packed) {
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = 4 + new DataView(bytes.buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(4, end)));
  const plane = (bytes.length - end) / 4;
  const starts = [end];
  for (const length of header.lengths) starts.push(starts.at(-1) + length);

  function integers(index) {
    const values = new Int32Array(header.lengths[index]);
    for (let i = 0, at = starts[index], sum = 0; i < values.length; i++, at++) {
      const zigzag = bytes[at] | (bytes[at + plane] << 8) | (bytes[at + 2 * plane] << 16) | (bytes[at + 3 * plane] << 24);
      values[i] = sum = (sum + ((zigzag >>> 1) ^ -(zigzag & 1))) | 0;
    }
    return values;
  }

  function expand(value) {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return value.map(expand);
    if ("columns" in value) return { columns: value.columns, values: integers(value.a) };
    if ("a" in value) return Array.from(integers(value.a), (n) => (n === header.gap ? NaN : n / header.resolution));
    return Object.fromEntries(Object.entries(header.parts[value.p]).map(([key, part]) => [key, expand(part)]));
  }

  return (index) => expand({ p: header.frames[index] });
};
