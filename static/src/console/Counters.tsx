import { useState } from "preact/hooks";
import { count, money, NONE, price, words } from "../lib/format";
import { API } from "../lib/http";
import { Link } from "../lib/router";
import { date } from "../lib/time";
import { type CorporateAction, type Status, type Summary, useSecurities } from "../market/counters";
import { Badge, Banner, Button, Facts, Loaded, LoadedTable, Page, Panel, Table } from "../ui";
import { Act, Buttons } from "./actions";
import { ListCompany } from "./guides/ListCompany";
import { type Halt, Resume } from "./Halts";
import type { Issuer } from "./Issuers";
import { rules, useLive } from "./live";
import { AccountLink, CounterLink, counterColumn } from "./Queue";
import { choiceLabel } from "./wording";

export function PhaseBadge({ status }: { status: Pick<Status, "phase" | "label" | "mode"> }) {
  const calm = status.mode === "closed" ? "neutral" : status.mode === "call" ? "warn" : "up";
  return <Badge tone={status.phase === "halted" ? "down" : calm}>{status.label}</Badge>;
}

function range(lower: string | null, upper: string | null): string {
  return lower || upper ? `${price(lower)} to ${price(upper)}` : NONE;
}

export function CounterTable() {
  return (
    <Table<Summary>
      label="Counters"
      rows={useSecurities()}
      rowKey={(row) => row.counter}
      empty="Nothing is listed yet."
      columns={[
        counterColumn,
        { head: "Name", cell: (row) => row.name },
        { head: "Phase", cell: (row) => <PhaseBadge status={row.status} /> },
        { head: "Last", numeric: true, cell: (row) => price(row.last_price) },
        { head: "Volume", numeric: true, cell: (row) => count(row.volume) },
        Boolean(rules().prices.static_limits) && {
          head: "Limits",
          numeric: true,
          cell: ({ status }) => range(status.lower, status.upper),
        },
      ]}
    />
  );
}

export function Counters() {
  const actions = (
    <>
      <ListCompany />
      <Act action="host_counter" />
      <Act action="list_counter" label="List directly" />
    </>
  );
  return (
    <>
      <Panel title="Listed" flush actions={actions}>
        <CounterTable />
      </Panel>
      <CorporateActions />
    </>
  );
}

function CorporateActions({ counter }: { counter?: string }) {
  const planned = useLive<CorporateAction[]>("/corporate-actions");
  const data = planned.data?.filter(({ security }) => !counter || security === counter);
  const given = counter ? { counter } : {};
  const actions = (
    <>
      <Act action="declare_stock_dividend" label="Stock dividend" given={given} />
      <Act action="declare_rights" label="Rights issue" given={given} />
      <Act action="declare_split" label="Split or merge" given={given} />
    </>
  );
  return (
    <Panel title="Corporate actions" flush actions={actions}>
      <LoadedTable
        of={{ ...planned, data }}
        label="Corporate actions"
        rowKey={(row) => row.security}
        empty="None is planned."
        columns={[
          { head: "Counter", cell: (row) => <CounterLink counter={row.security} /> },
          { head: "Kind", cell: (row) => words(row.kind) },
          { head: "Terms", cell: (row) => `Every ${count(row.before)} become ${count(row.after)}` },
          { head: "Ex-date", cell: (row) => date(row.ex_date) },
          {
            head: "",
            cell: (row) => (
              <Act
                action="cancel_corporate_action"
                label="Call off"
                kind="danger"
                given={{ counter: row.security }}
              />
            ),
          },
        ]}
      />
    </Panel>
  );
}

export function Counter({ counter }: { counter: string }) {
  const summary = useSecurities().find((each) => each.counter === counter);
  const issuer = useLive<Issuer | null>(`/counters/${encodeURIComponent(counter)}/issuer`);
  const actions = summary && <Link to={`/trade/${counter}`}>Open in the terminal</Link>;
  return (
    <Page title={counter} lead={summary?.name} actions={actions} width="wide">
      <Loaded of={issuer}>
        {(file) => (
          <>
            <div class="columns">
              {summary && <Trading summary={summary} />}
              <Listing counter={counter} issuer={file} />
            </div>
            {summary && <CorporateActions counter={counter} />}
            <Register counter={counter} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Trading({ summary: { counter, status, last_price } }: { summary: Summary }) {
  const halts = useLive<Halt[]>("/halts").data ?? [];
  const halt = halts.find((each) => each.counter === counter && !each.ended);
  const { static_limits, dynamic_limits } = rules().prices;
  const given = { counter };
  return (
    <Panel title="Trading">
      {status.reason && <Banner tone="warn">{status.reason}</Banner>}
      <Facts
        items={[
          ["Phase", <PhaseBadge key="phase" status={status} />],
          ["Last price", money(last_price)],
          ["Reference price", money(status.reference_price)],
          Boolean(status.upper) && ["Price limits", range(status.lower, status.upper)],
          Boolean(dynamic_limits) && [
            "Dynamic limits",
            range(status.dynamic_lower, status.dynamic_upper),
          ],
        ]}
      />
      <Buttons>
        {halt && <Resume halt={halt} />}
        <Act
          action="halt_counter"
          label={halt ? "Change halt" : "Halt"}
          kind="danger"
          given={given}
        />
        {static_limits && <Act action="set_static_limits" label="Price limits" given={given} />}
        {Boolean(dynamic_limits) && (
          <Act action="set_dynamic_limits" label="Dynamic limits" given={given} />
        )}
        <Act action="remove_orders" kind="danger" given={given} />
      </Buttons>
    </Panel>
  );
}

function Listing({ counter, issuer }: { counter: string; issuer: Issuer | null }) {
  const hosted = issuer?.classes.find((each) => each.counter === counter);
  const given = { counter };
  return (
    <Panel title="Listing">
      {issuer && hosted ? (
        <Facts
          items={[
            ["Issuer", issuer.name],
            ["Share class", `${hosted.share_class}, ${hosted.status}`],
            ["Issued shares", count(hosted.issued_shares)],
            [
              "Indicative price",
              `${money(hosted.indicative_price)} (${choiceLabel(hosted.price_basis)})`,
            ],
            ["Trading from", date(hosted.trading_from)],
          ]}
        />
      ) : (
        <p class="muted">It was listed directly, and has no issuer's file.</p>
      )}
      <Buttons>
        {hosted && (
          <>
            <Act
              action="set_indicative_price"
              label="Indicative price"
              given={given}
              initial={{
                indicative_price: hosted.indicative_price,
                price_basis: hosted.price_basis,
              }}
            />
            <Act
              action="set_issued_shares"
              label="Issued shares"
              given={given}
              initial={{ issued_shares: hosted.issued_shares }}
            />
          </>
        )}
        <Act action="post_news" given={given} />
        <Act action="dehost_counter" title="De-host" kind="danger" given={given} />
      </Buttons>
    </Panel>
  );
}

type Holder = Record<"total" | "nominee" | "direct" | "pending", number> & {
  account: string;
  name: string;
  promoter: boolean;
  equity: string | null;
};

const HOLDERS_AT_ONCE = 50;

function Register({ counter }: { counter: string }) {
  const [offset, setOffset] = useState(0);
  const code = encodeURIComponent(counter);
  const register = useLive<{ holders: Holder[]; next: number | null }>(
    `/counters/${code}/register?offset=${offset}&limit=${HOLDERS_AT_ONCE}`,
  );
  const next = register.data?.next;
  const registered = Boolean(rules().office.register);
  const actions = (
    <>
      <Act action="register_holding" given={{ counter }} />
      <a class="button plain small" href={`${API}/exports/register?counter=${code}`} download>
        Export CSV
      </a>
    </>
  );
  return (
    <Panel title="Register" flush actions={actions}>
      <LoadedTable
        of={{ ...register, data: register.data?.holders }}
        label="Register"
        rowKey={(row) => row.account}
        empty="Nobody holds these shares yet."
        columns={[
          { head: "Account", cell: (row) => <AccountLink account={row.account} /> },
          {
            head: "Name",
            cell: (row) => (
              <>
                {row.name} {row.promoter && <Badge>Promoter</Badge>}
              </>
            ),
          },
          { head: "Shares", numeric: true, cell: (row) => count(row.total) },
          registered && { head: "Direct", numeric: true, cell: (row) => count(row.direct) },
          registered && { head: "Pending", numeric: true, cell: (row) => count(row.pending) },
          { head: "Of the equity", numeric: true, cell: (row) => row.equity ?? NONE },
        ]}
      />
      {(offset > 0 || next) && (
        <div class="more">
          <Button small disabled={!offset} onClick={() => setOffset(offset - HOLDERS_AT_ONCE)}>
            Larger holders
          </Button>{" "}
          <Button small disabled={!next} onClick={() => setOffset(next ?? 0)}>
            Smaller holders
          </Button>
        </div>
      )}
    </Panel>
  );
}
