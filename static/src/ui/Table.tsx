import type { ComponentChildren } from "preact";
import { Empty } from "./layout";

export interface Column<Row> {
  /** Empty for a column of buttons. */
  head: string;
  cell: (row: Row) => ComponentChildren;
  numeric?: boolean;
  /** A sentence, which gets a line of its own on a phone. */
  long?: boolean;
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

export function Table<Row>({ label, rows, rowKey, empty, selected, ...props }: TableProps<Row>) {
  if (!rows.length) return <Empty>{empty}</Empty>;
  const columns = props.columns.filter((column) => column !== false);
  const look = ({ numeric, long }: Column<Row>) => (numeric ? "numeric" : long ? "long" : "");
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <div class="table-scroll" tabIndex={0}>
      <table class={columns.length > PHONE_COLUMNS ? "table cards" : "table"} aria-label={label}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.head} scope="col" class={look(column)}>
                {column.head || <span class="unseen">Actions</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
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
