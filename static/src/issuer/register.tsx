import { useState } from "preact/hooks";
import {
  ActionButton,
  COUNTER_COLUMN,
  DownloadCsv,
  type Paper,
  Papers,
  SHARES_COLUMN,
  useOwn,
} from "../account/paperwork";
import { count, NONE, shares } from "../lib/format";
import { venue } from "../lib/venue";
import { Badge, Button, type Column, Facts, Field, Loaded, Panel, Table } from "../ui";

const PAGE_HOLDERS = 200;

interface Amounts {
  total: number;
  nominee: number;
  direct: number;
  pending: number;
}

interface Holder extends Amounts {
  account: string;
  name: string;
  promoter: boolean;
  equity: string | null;
}

interface Register extends Amounts {
  issued_shares: number | null;
  holder_count: number;
  holders: Holder[];
  next: number | null;
}

const amount = (head: string, key: keyof Amounts): Column<Holder> => ({
  head,
  numeric: true,
  cell: (row) => count(row[key]),
});

const COLUMNS: Column<Holder>[] = [
  {
    head: "Holder",
    long: true,
    cell: ({ name, account, promoter }) => (
      <>
        {name} <span class="muted">{account}</span> {promoter && <Badge>Promoter</Badge>}
      </>
    ),
  },
  amount("Shares", "total"),
  { head: "Of the equity", numeric: true, cell: (row) => row.equity ?? NONE },
  amount("By the nominee", "nominee"),
  amount("Direct", "direct"),
  amount("Pending", "pending"),
];

export function ShareRegister({ counter }: { counter: string }) {
  const [offset, setOffset] = useState(0);
  const register = useOwn<Register>(
    `/counters/${counter}/register?limit=${PAGE_HOLDERS}&offset=${offset}`,
  );
  return (
    <>
      <DirectRequests />
      <Loaded of={register}>
        {({ issued_shares, holder_count, total, pending, holders, next }) => (
          <>
            <Facts
              look="stats"
              items={[
                ["Holders", count(holder_count)],
                ["Shares issued", count(issued_shares)],
                ["On the register", count(total)],
                ["Pending", count(pending)],
              ]}
            />
            <Panel
              title="Shareholders"
              flush
              actions={
                <>
                  <DownloadCsv of="register" query={{ counter }} />
                  {offset > 0 && (
                    <Button small onClick={() => setOffset(offset - PAGE_HOLDERS)}>
                      Larger holders
                    </Button>
                  )}
                  {next !== null && (
                    <Button small onClick={() => setOffset(next)}>
                      Smaller holders
                    </Button>
                  )}
                </>
              }
            >
              <Table
                label="Shareholders"
                columns={venue().office.register ? COLUMNS : COLUMNS.slice(0, 3)}
                rows={holders}
                rowKey={(row) => row.account}
                empty="No holding is registered yet."
              />
            </Panel>
          </>
        )}
      </Loaded>
    </>
  );
}

type Request = Paper & { quantity: number };

function DirectRequests() {
  const decide = ({ id, account, quantity, counter }: Request) =>
    [true, false].map((agree) => (
      <ActionButton
        key={agree}
        label={agree ? "Agree" : "Decline"}
        submit={agree ? "Agree to it" : "Decline it"}
        action="decide_direct_holding"
        initial={{ request_id: id, agree, reason: "" }}
        done="Your decision is recorded."
      >
        {(bind) => (
          <>
            <p>
              {account} asks to hold {shares(quantity)} of {counter} in their own name.
            </p>
            <Field label="Reason" required {...bind("reason")} />
          </>
        )}
      </ActionButton>
    ));
  return (
    <Papers<Request>
      title="Requests to hold directly"
      kind="direct-requests"
      columns={[{ head: "Holder", cell: (row) => row.account }, COUNTER_COLUMN, SHARES_COLUMN]}
      whileOpen={decide}
    />
  );
}
