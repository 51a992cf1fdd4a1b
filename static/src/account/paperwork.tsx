/** What the back office's pages share: a form that gives an action, and a list of records. */

import type { ComponentChildren, ComponentProps } from "preact";
import { decimal, units } from "../lib/decimal";
import { count, words } from "../lib/format";
import { API, act, type Query, withQuery } from "../lib/http";
import { type Loading, useLoad, usePages } from "../lib/load";
import { FieldError } from "../lib/problems";
import { useStore } from "../lib/store";
import { newestNotice } from "../market/notices";
import { typedPrice, typedQuantity, whyUnread } from "../trade/draft";
import {
  Badge,
  type ButtonKind,
  type Column,
  FormDialog,
  Icon,
  LoadedTable,
  Opener,
  Panel,
  TextArea,
  type Tone,
  toast,
  useFields,
  When,
} from "../ui";
import { accountVersion, refetchAccount } from "./state";

/** Changes whenever the account does, or a notice says that the venue has decided something. */
export function useVersion(): string {
  return `${useStore(accountVersion)} ${useStore(newestNotice)}`;
}

export function useOwn<T>(path: string | null): Loading<T> {
  return useLoad<T>(path, useVersion());
}

export function amountOf(typed: string): string {
  const amount = typedPrice(typed);
  if (amount === null)
    throw new FieldError("amount", whyUnread(typed, "an amount", decimal(units("1250"))));
  return decimal(amount);
}

export function quantityOf(typed: string): number {
  const quantity = typedQuantity(typed);
  if (quantity === null) throw new FieldError("quantity", "Enter a whole number of shares.");
  return quantity;
}

type Bind<T extends object> = ReturnType<typeof useFields<T>>[1];

interface ActionProps<T extends object> {
  /** On the button that opens the form. */
  label: string;
  title?: string;
  submit: string;
  kind?: ButtonKind;
  action: string;
  initial: T;
  /** The action's fields, where they are not simply the form's. It may throw what is wrong. */
  fields?: (values: T) => object;
  done: string;
  children: (bind: Bind<T>, values: T) => ComponentChildren;
}

export function ActionButton<T extends object>(props: ActionProps<T>) {
  return (
    <Opener label={props.label} kind={props.kind} small>
      {(close) => <ActionDialog {...props} onClose={close} />}
    </Opener>
  );
}

function ActionDialog<T extends object>(props: ActionProps<T> & { onClose: () => void }) {
  const { label, title = label, submit, action, fields, done, onClose } = props;
  const [values, bind] = useFields(props.initial);
  async function give() {
    // Also after a failure: if only the answer was lost, the lists show that it was done.
    await act(action, fields ? fields(values) : values).finally(refetchAccount);
    toast(done);
  }
  return (
    <FormDialog {...{ title, submit, onClose }} cancel="Back" onSubmit={give}>
      {props.children(bind, values)}
    </FormDialog>
  );
}

/** The free text that most of the back office's forms ask for. */
export function Details(props: ComponentProps<typeof TextArea>) {
  return <TextArea required maxLength={4000} {...props} />;
}

export interface Paper {
  id: number;
  opened: string;
  account: string;
  counter: string | null;
  status: string;
  outcome: string;
}

const REFUSED = ["rejected", "refused", "declined", "dismissed", "cancelled", "withdrawn", "void"];

function Outcome({ paper: { status, outcome } }: { paper: Paper }) {
  const tone: Tone = status === "open" ? "warn" : REFUSED.includes(status) ? "neutral" : "accent";
  return (
    <>
      <Badge tone={tone}>{status === "open" ? "Waiting" : words(status)}</Badge>
      {outcome && <small class="muted prose"> {outcome}</small>}
    </>
  );
}

interface PapersProps<Row> {
  title: string;
  /** The route that lists them. */
  kind: string;
  columns: Column<Row>[];
  actions?: ComponentChildren;
  /** The buttons of a record that is still open. */
  whileOpen?: (row: Row) => ComponentChildren;
  /** Without it, a list with no records is left out. */
  empty?: string;
}

export function Papers<Row extends Paper>(props: PapersProps<Row>) {
  const { title, kind, columns, actions, whileOpen, empty } = props;
  const papers = usePages<Row>(`/${kind}`, useVersion());
  if (!empty && !papers.error && !papers.data?.length) return null;
  const buttons = (row: Row) => row.status === "open" && <div class="row">{whileOpen?.(row)}</div>;
  return (
    <Panel title={title} actions={actions} flush>
      <LoadedTable
        of={papers}
        label={title}
        columns={[
          { head: "Date", cell: (row) => <When time={row.opened} /> },
          ...columns,
          { head: "Status", long: true, cell: (row) => <Outcome paper={row} /> },
          whileOpen !== undefined && { head: "", cell: buttons },
        ]}
        rowKey={(row) => row.id}
        empty={empty}
      />
    </Panel>
  );
}

export const COUNTER_COLUMN: Column<{ counter: string | null }> = {
  head: "Counter",
  cell: (row) => row.counter,
};

/** A column of what someone wrote. */
export function textColumn<Row>(head: string, text: (row: Row) => string): Column<Row> {
  return { head, long: true, cell: (row) => <div class="prose">{text(row)}</div> };
}

export const SHARES_COLUMN: Column<{ quantity: number }> = {
  head: "Shares",
  numeric: true,
  cell: (row) => count(row.quantity),
};

export function DownloadCsv({ of, query }: { of: string; query: Query }) {
  return (
    <a class="button" href={API + withQuery(`/exports/${of}`, query)} download>
      <Icon name="download" />
      Download CSV
    </a>
  );
}
