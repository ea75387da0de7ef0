// A block-diagonal matrix times x. Block b has rows rows_before[b] + 1 to rows_before[b + 1], and
// `extra` more columns than rows. `entries` holds the blocks in turn, column by column.
// sampling/compiler/library.py knows this product by its name, and compiles it as one step.
vector block_diagonal_times(data vector entries, array[] int rows_before, int extra, vector x) {
  vector[rows_before[size(rows_before)]] result;
  int entries_before = 0;
  for (b in 1 : (size(rows_before) - 1)) {
    int n = rows_before[b + 1] - rows_before[b];
    int width = n + extra;
    result[(rows_before[b] + 1) : rows_before[b + 1]]
      = to_matrix(segment(entries, entries_before + 1, n * width), n, width)
        * segment(x, rows_before[b] + (b - 1) * extra + 1, width);
    entries_before += n * width;
  }
  return result;
}
