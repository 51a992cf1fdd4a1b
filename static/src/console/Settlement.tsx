/** Trades that have not settled, deliveries that failed, and buying-in. */

import { count, money, NONE, plural, words } from "../lib/format";
import { date } from "../lib/time";
import {
  Badge,
  Banner,
  type Column,
  type Fact,
  Loaded,
  LoadedTable,
  Panel,
  Table,
  When,
} from "../ui";
import { Act, Buttons } from "./actions";
import { rules, useLive, useLivePages } from "./live";
import { Permitted } from "./Permitted";
import { AccountLink, CounterLink, Words } from "./Queue";

interface Delivery {
  security: string;
  buyer: string;
  quantity: number;
}

interface Obligation extends Delivery {
  trade_id: number;
  due: string;
  seller: string;
  value: string;
  covered: boolean;
}

interface Failure extends Delivery {
  failure_id: number;
  defaulter: string;
  opened: string;
  days_bid: number;
  bid: string;
}

interface Request extends Delivery {
  request_id: number;
  requested: string;
  defaulter: string;
  ground: string;
  details: string;
  failure_id: number | null;
}

interface Clearing {
  unsettled_trades: number;
  failures: Failure[];
  requests: Request[];
  authorised_for_buying_in: string[];
  uncovered_sellers: string[];
}

const DELIVERY: Column<Delivery>[] = [
  { head: "Counter", cell: (row) => <CounterLink counter={row.security} /> },
  { head: "Shares", numeric: true, cell: (row) => count(row.quantity) },
  { head: "Buyer", cell: (row) => <AccountLink account={row.buyer} /> },
];
const DEFAULTER: Column<{ defaulter: string }> = {
  head: "Defaulter",
  cell: (row) => <AccountLink account={row.defaulter} />,
};

export function Settlement() {
  const { days, buying_in: buyingIn } = rules().settlement;
  return (
    <Loaded of={useLive<Clearing>("/clearing")}>
      {(clearing) => (
        <>
          <Banner>
            Trades settle by themselves after {plural(days, "trading day")}. Only a seller who may
            sell uncovered can fail to deliver, and{" "}
            {buyingIn ? "the shares are then bought in" : "that is settled in cash at once"}.
          </Banner>
          {buyingIn && <Failures failures={clearing.failures} />}
          {buyingIn && <Requests requests={clearing.requests} />}
          <div class="columns">
            <Permitted
              title="May sell uncovered"
              action="allow_uncovered_sales"
              flag="allowed"
              accounts={clearing.uncovered_sellers}
            />
            {buyingIn && (
              <Permitted
                title="May request buying-in"
                action="authorise_buying_in"
                flag="authorised"
                accounts={clearing.authorised_for_buying_in}
              />
            )}
          </div>
          <Obligations total={clearing.unsettled_trades} />
        </>
      )}
    </Loaded>
  );
}

function Failures({ failures }: { failures: Failure[] }) {
  return (
    <Panel title="Failed deliveries" flush>
      <Table
        label="Failed deliveries"
        rows={failures}
        rowKey={(row) => row.failure_id}
        empty="Nothing is being bought in."
        columns={[
          { head: "Failed on", cell: (row) => date(row.opened) },
          ...DELIVERY,
          DEFAULTER,
          { head: "Days bid", numeric: true, cell: (row) => row.days_bid },
          {
            head: "Buying-in price",
            numeric: true,
            cell: (row) => (Number(row.bid) ? money(row.bid) : NONE),
          },
        ]}
      />
    </Panel>
  );
}

function Requests({ requests }: { requests: Request[] }) {
  return (
    <Panel title="Requests for a manual buying-in" flush>
      <Table
        label="Requests for a manual buying-in"
        rows={requests}
        rowKey={(row) => row.request_id}
        empty="There is no request."
        columns={[
          { head: "Time", cell: (row) => <When time={row.requested} /> },
          ...DELIVERY,
          DEFAULTER,
          {
            head: "Ground",
            long: true,
            cell: (row) => <Words heading={words(row.ground)} text={row.details} />,
          },
          {
            head: "",
            cell: ({ request_id, failure_id, ...row }) => {
              const about: Fact[] = [
                ["Shares", `${count(row.quantity)} ${row.security}`],
                ["Owed", `by ${row.defaulter} to ${row.buyer}`],
              ];
              const fields = { given: { request_id }, about };
              const waits = failure_id === null;
              return (
                <Buttons>
                  {waits ? (
                    <Act action="confirm_buying_in" label="Confirm" kind="primary" {...fields} />
                  ) : (
                    <Badge tone="up">Confirmed</Badge>
                  )}
                  <Act
                    action="withdraw_buying_in"
                    label={waits ? "Decline" : "Withdraw"}
                    title={waits ? "Decline the request" : undefined}
                    kind="danger"
                    {...fields}
                  />
                </Buttons>
              );
            },
          },
        ]}
      />
    </Panel>
  );
}

function Obligations({ total }: { total: number }) {
  return (
    <Panel title={`Trades still to settle: ${count(total)}`} flush>
      <LoadedTable
        of={useLivePages<Obligation>("/clearing/obligations")}
        label="Trades still to settle"
        rowKey={(row) => row.trade_id}
        empty="Every trade has settled."
        columns={[
          { head: "Trade", cell: (row) => row.trade_id },
          { head: "Due", cell: (row) => date(row.due) },
          ...DELIVERY,
          {
            head: "Seller",
            cell: (row) => (
              <>
                <AccountLink account={row.seller} />{" "}
                {!row.covered && <Badge tone="warn">Uncovered</Badge>}
              </>
            ),
          },
          { head: "Value", numeric: true, cell: (row) => money(row.value) },
        ]}
      />
    </Panel>
  );
}
