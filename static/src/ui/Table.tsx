import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { Empty } from "./layout";

export interface Column<Row> {
  /** Empty for a column of buttons. */
  head: string;
  cell: (row: Row) => ComponentChildren;
  numeric?: boolean;
  /** A sentence, which gets a line of its own on a phone. */
  long?: boolean;
  /** Lets the heading sort the rows by this. Rows without a value come last. */
  sortBy?: (row: Row) => string | number | null;
}

export interface TableProps<Row> {
  label: string;
  /** Anything false is left out, so `shown && column` works. */
  columns: (Column<Row> | false)[];
  rows: readonly Row[];
  rowKey: (row: Row) => string | number;
  /** Says why there are no rows. */
  empty: ComponentChildren;
  selected?: (row: Row) => boolean;
}

/** More columns than this do not fit a phone, where each row becomes a card. */
const PHONE_COLUMNS = 3;

function sorted<Row>(rows: readonly Row[], by: Column<Row>["sortBy"], rising?: boolean) {
  if (!by) return rows;
  return rows.toSorted((first, second) => {
    const [a, b] = [by(first), by(second)];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return (Number(a > b) - Number(a < b)) * (rising ? 1 : -1);
  });
}

export function Table<Row>({ label, rows, rowKey, empty, selected, ...props }: TableProps<Row>) {
  const [order, setOrder] = useState<{ head: string; rising: boolean }>();
  if (!rows.length) return <Empty>{empty}</Empty>;
  const columns = props.columns.filter((column) => column !== false);
  const look = ({ numeric, long }: Column<Row>) => (numeric ? "numeric" : long ? "long" : "");
  const sorting = columns.find(({ head }) => head === order?.head);
  // Figures start with the largest, and names with A.
  const sort = (column: Column<Row>) =>
    setOrder({ head: column.head, rising: column === sorting ? !order?.rising : !column.numeric });
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <div class="table-scroll" tabIndex={0}>
      <table class={columns.length > PHONE_COLUMNS ? "table cards" : "table"} aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th
                key={column.head}
                scope="col"
                class={look(column)}
                aria-sort={
                  column === sorting ? (order?.rising ? "ascending" : "descending") : undefined
                }
              >
                {column.sortBy ? (
                  <button type="button" onClick={() => sort(column)}>
                    {column.head}
                  </button>
                ) : (
                  column.head || <span class="unseen">Actions</span>
                )}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {sorted(rows, sorting?.sortBy, order?.rising).map((row) => (
            <tr key={rowKey(row)} class={selected?.(row) ? "selected" : undefined}>
              {columns.map((column) => (
                <td key={column.head} class={look(column)} data-head={column.head}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
