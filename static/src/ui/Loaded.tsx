import type { ComponentChildren } from "preact";
import type { Loading, Pages } from "../lib/load";
import { Button } from "./fields";
import { Banner, Empty } from "./layout";
import { Table, type TableProps } from "./Table";

interface LoadedProps<T> {
  of: Loading<T>;
  children: (data: T) => ComponentChildren;
}

/** The data of `useLoad` once it has come, or why it has not. */
export function Loaded<T>({ of, children }: LoadedProps<T>) {
  // The last data stays under an error, so that a form being written in it is not lost.
  return (
    <>
      {of.error && (
        <Banner tone="down">
          {of.error}{" "}
          <Button small onClick={of.reload}>
            Try again
          </Button>
        </Banner>
      )}
      {of.data === undefined ? !of.error && <Empty>Loading…</Empty> : children(of.data)}
    </>
  );
}

/** A table of what `useLoad` or `usePages` fetches. */
export function LoadedTable<Row>(props: { of: Pages<Row> } & Omit<TableProps<Row>, "rows">) {
  const { of, ...table } = props;
  return (
    <>
      <Loaded of={of}>{(rows) => <Table rows={rows} {...table} />}</Loaded>
      <More of={of} />
    </>
  );
}

export function More({ of }: { of: Pages<unknown> }) {
  return of.more ? (
    <div class="more">
      <Button small onClick={of.more}>
        Show older
      </Button>
    </div>
  ) : null;
}
