import { useState } from "preact/hooks";
import { count, money, NONE, price, words } from "../lib/format";
import { API, withQuery } from "../lib/http";
import { Link } from "../lib/router";
import type { Role } from "../lib/session";
import {
  Badge,
  Empty,
  Facts,
  Field,
  Loaded,
  LoadedTable,
  Page,
  Panel,
  Select,
  Table,
  When,
} from "../ui";
import { Access, NewAccount } from "./access";
import { Act, Buttons } from "./actions";
import { InviteInvestor, InviteTogether } from "./guides/Invite";
import { rules, useLive, useLivePages } from "./live";
import { AccountLink, counterColumn } from "./Queue";

interface AccountRow {
  account: string;
  name: string;
  role: Role;
  status: string;
  has_password: boolean;
  totp: boolean;
}

const ROLES = [
  ["", "Every role"],
  ["trader", "Traders"],
  ["issuer", "Issuers"],
  ["analyst", "Analysts"],
  ["operator", "Operators"],
] as const;

function StatusBadge({ status }: { status: string }) {
  const tone = status === "active" ? "up" : status === "banned" ? "down" : "warn";
  return <Badge tone={tone}>{words(status)}</Badge>;
}

function signIn({ has_password, totp }: AccountRow): string {
  return has_password ? (totp ? "Password and code" : "Password") : "No password";
}

export function Accounts() {
  const [search, setSearch] = useState("");
  const [role, setRole] = useState("");
  const accounts = useLivePages<AccountRow>(withQuery("/accounts", { search, role }));
  const actions = (
    <>
      <InviteInvestor />
      <InviteTogether />
      <Act action="register_investor" />
      <NewAccount />
    </>
  );
  return (
    <Panel title="Everyone" flush actions={actions}>
      <div class="console-filters padded">
        <Field label="Search" type="search" maxLength={200} value={search} onValue={setSearch} />
        <Select label="Role" choices={ROLES} value={role} onValue={setRole} />
      </div>
      <LoadedTable
        of={accounts}
        label="Accounts"
        rowKey={(row) => row.account}
        empty="No account fits."
        columns={[
          { head: "Account", cell: (row) => <AccountLink account={row.account} /> },
          { head: "Name", cell: (row) => row.name },
          { head: "Role", cell: (row) => words(row.role) },
          { head: "Status", cell: (row) => <StatusBadge status={row.status} /> },
          { head: "Signs in with", cell: signIn },
        ]}
      />
    </Panel>
  );
}

export function Account({ account }: { account: string }) {
  const path = withQuery("/accounts", { search: account, limit: 1000 });
  const found = useLive<{ items: AccountRow[] }>(path);
  const row = found.data?.items.find((each) => each.account === account);
  const history = row?.role === "trader" && (
    <Link to={`/surveillance/accounts/${encodeURIComponent(account)}`}>Surveillance history</Link>
  );
  return (
    <Page title={account} lead={row?.name} actions={history} width="wide">
      <Loaded of={found}>
        {() => {
          if (!row) return <Empty>There is no such account.</Empty>;
          return row.role === "trader" ? <Investor row={row} /> : <Standing row={row} />;
        }}
      </Loaded>
    </Page>
  );
}

function Standing({ row }: { row: AccountRow }) {
  const { account, role, status } = row;
  const given = { account };
  const barred = status === "suspended" || status === "banned";
  return (
    <Panel title="Standing">
      <Facts
        items={[
          ["Role", words(role)],
          ["Status", <StatusBadge key="status" status={status} />],
          ["Signs in with", signIn(row)],
        ]}
      />
      <Buttons>
        {status !== "active" && !barred && (
          <Act action="activate_investor" label="Activate" kind="primary" given={given} />
        )}
        {barred && (
          <Act action="reinstate_account" label="Reinstate" kind="primary" given={given} />
        )}
        <Access account={account} />
        <Act action="publish_notice" title="Send a notice" given={given} />
        <Act action="request_information" label="Ask a question" given={given} />
        {role === "trader" && !barred && (
          <Act action="suspend_account" label="Suspend" kind="danger" given={given} />
        )}
        {status !== "banned" && (
          <Act action="ban_account" label="Ban" kind="danger" given={given} />
        )}
      </Buttons>
    </Panel>
  );
}

type Holding = Record<"total" | "direct" | "pending", number> & {
  counter: string;
  promoter: boolean;
};

interface InvestorFile {
  name: string;
  email: string;
  category: string;
  limits: { total: string | null; per_issuer: string | null; bought: string; left: string | null };
  holdings: Holding[];
}

type Cash = Record<"total" | "reserved" | "pending" | "available" | "debt", string>;

function Investor({ row }: { row: AccountRow }) {
  const name = encodeURIComponent(row.account);
  const file = useLive<InvestorFile>(`/investors/${name}`);
  const cash = useLive<{ cash: Cash }>(`/accounts/${name}/balances`).data?.cash;
  const given = { account: row.account };
  return (
    <Loaded of={file}>
      {(investor) => (
        <>
          <div class="columns">
            <Standing row={row} />
            <FilePanel account={row.account} file={investor} />
            <Panel title="Cash">
              <Facts
                items={[
                  ["Total", money(cash?.total)],
                  ["Reserved", money(cash?.reserved)],
                  ["Pending", money(cash?.pending)],
                  ["Available", money(cash?.available)],
                  ["Debt", money(cash?.debt)],
                ]}
              />
              <Buttons>
                <Act action="confirm_deposit" label="Credit a deposit" given={given} />
                <Act action="charge_cost" given={given} />
                <Act action="return_funds" given={given} />
                <a
                  class="button plain small"
                  href={`${API}/exports/statements?account=${name}`}
                  download
                >
                  Statement CSV
                </a>
              </Buttons>
            </Panel>
            <Holdings account={row.account} holdings={investor.holdings} />
          </div>
          <Orders account={row.account} />
        </>
      )}
    </Loaded>
  );
}

function FilePanel({ account, file }: { account: string; file: InvestorFile }) {
  const { name, email, category, limits } = file;
  const limited = Boolean(rules().office.investor_limits);
  const cap = (amount: string | null) => (amount ? money(amount) : "No limit");
  const given = { account };
  return (
    <Panel title="Investor's file">
      <Facts
        items={[
          ["E-mail", email || NONE],
          limited && ["Category", words(category) || NONE],
          limited && ["Limit for one issuer", cap(limits.per_issuer)],
          limited && ["Bought in the period", money(limits.bought)],
          limited && ["Left to bid", cap(limits.left)],
        ]}
      />
      <Buttons>
        <Act
          action="update_investor"
          label="Edit"
          given={given}
          initial={{ name, email, category }}
        />
        <Act action="record_investment" given={given} />
        <Act action="allow_uncovered_sales" label="Uncovered sales" given={given} />
        <Act action="authorise_buying_in" label="Buying-in requests" given={given} />
        <Act action="exempt_from_holds" given={given} />
      </Buttons>
    </Panel>
  );
}

function Holdings({ account, holdings }: { account: string; holdings: Holding[] }) {
  const registered = Boolean(rules().office.register);
  return (
    <Panel
      title="Holdings"
      flush
      actions={
        <>
          <Act action="register_holding" given={{ account }} />
          <Act action="remove_holding" given={{ account }} />
        </>
      }
    >
      <Table
        label="Holdings"
        rows={holdings}
        rowKey={(row) => row.counter}
        empty="No shares."
        columns={[
          counterColumn,
          { head: "Shares", numeric: true, cell: (row) => count(row.total) },
          registered && { head: "Direct", numeric: true, cell: (row) => count(row.direct) },
          registered && { head: "Pending", numeric: true, cell: (row) => count(row.pending) },
        ]}
      />
    </Panel>
  );
}

interface Order {
  order_id: number;
  time: string;
  counter: string;
  side: string;
  price: string | null;
  remaining: number;
  status: string;
}

function Orders({ account }: { account: string }) {
  const orders = useLivePages<Order>(`/accounts/${encodeURIComponent(account)}/orders`);
  const removeAll = (
    <Act action="remove_orders" label="Remove all" kind="danger" given={{ account }} />
  );
  return (
    <Panel title="Open orders" flush actions={removeAll}>
      <LoadedTable
        of={orders}
        label="Open orders"
        rowKey={(order) => order.order_id}
        empty="No open orders."
        columns={[
          { head: "Order", cell: (order) => order.order_id },
          { head: "Entered", cell: (order) => <When time={order.time} /> },
          counterColumn,
          { head: "Side", cell: (order) => words(order.side) },
          { head: "Shares", numeric: true, cell: (order) => count(order.remaining) },
          { head: "Price", numeric: true, cell: (order) => price(order.price) },
          { head: "Status", cell: (order) => words(order.status) },
          {
            head: "",
            cell: ({ order_id, status }) => (
              <Buttons>
                {status !== "held" && <Act action="hold_order" label="Hold" given={{ order_id }} />}
                <Act action="remove_order" label="Remove" kind="danger" given={{ order_id }} />
              </Buttons>
            ),
          },
        ]}
      />
    </Panel>
  );
}
