/** An issuer, its counter and those who hold its shares, in one step. */

import { useState } from "preact/hooks";
import { typedNumber } from "../../lib/decimal";
import { plural } from "../../lib/format";
import { FieldError } from "../../lib/problems";
import { Link } from "../../lib/router";
import { typedQuantity } from "../../trade/draft";
import { Button, Checkbox, Field, FormDialog, Opener, toast } from "../../ui";
import { changed, rules } from "../live";
import { useActionFields } from "./fields";
import { checkRecords, enterRecords, type Locate, suggestedAccount } from "./records";

const NO_HOLDER = { name: "", account: "", email: "", quantity: "", paid: "", promoter: false };
type Holder = typeof NO_HOLDER;

const FIELDS = {
  host_counter: [
    "name",
    "counter",
    "indicative_price",
    "price_basis",
    "issued_shares",
    "allotted",
    "reason",
  ],
  register_issuer: ["account", "email"],
};

const isBlank = ({ name, account, quantity }: Holder) => !(name + account + quantity).trim();

function holderTables(holders: Holder[], counter: unknown) {
  const rows = holders.flatMap((holder, line) =>
    isBlank(holder) ? [] : [{ ...holder, line, account: holder.account.trim() }],
  );
  const holdings = rows.map(({ line, account, promoter, ...typed }) => {
    const quantity = typedQuantity(typed.quantity);
    if (!quantity)
      throw new FieldError(`holders[${line}].quantity`, "Enter a whole number of shares.");
    return {
      line,
      account,
      counter,
      quantity,
      promoter,
      paid: typedNumber(typed.paid) || undefined,
    };
  });
  // A holder with no name is one who has an account already.
  const investors = rows
    .filter(({ name }) => name.trim())
    .map(({ line, account, name, email }) => ({
      line,
      account,
      name: name.trim(),
      email: email.trim(),
    }));
  return { investors, holdings };
}

const locate: Locate = (table, line, field) =>
  table === "counters"
    ? (field?.replace("issuer_", "") ?? "counter")
    : `holders[${line}].${field ?? "account"}`;

function HolderFields({
  line,
  holder,
  onChange,
}: {
  line: number;
  holder: Holder;
  onChange: (holder: Holder) => void;
}) {
  const bind = <K extends keyof Holder>(key: K) => ({
    name: `holders[${line}].${key}`,
    value: holder[key],
    onValue: (value: Holder[K]) => onChange({ ...holder, [key]: value }),
  });
  function rename(name: string) {
    const follows = holder.account === suggestedAccount(holder.name);
    onChange({ ...holder, name, account: follows ? suggestedAccount(name) : holder.account });
  }
  return (
    <fieldset class="console-holder">
      <legend>Holder {line + 1}</legend>
      <Field label="Name" {...bind("name")} onValue={rename} />
      <Field label="Account" {...bind("account")} />
      <Field label="E-mail (optional)" type="email" {...bind("email")} />
      <Field label="Shares" inputMode="numeric" {...bind("quantity")} />
      <Field label="Paid in all (optional)" inputMode="decimal" {...bind("paid")} />
      {Boolean(rules().office.large_holders) && <Checkbox label="Promoter" {...bind("promoter")} />}
    </fieldset>
  );
}

function ListingDialog({ onClose }: { onClose: () => void }) {
  const { field, set, body } = useActionFields(FIELDS, { reason: "New listing" });
  const [holders, setHolders] = useState([NO_HOLDER]);

  async function list() {
    const { reason, account, email, ...terms } = body();
    const counters = [{ line: 0, ...terms, issuer_account: account, issuer_email: email }];
    const tables = { counters, ...holderTables(holders, terms.counter) };
    await checkRecords(tables, String(reason), locate);
    await enterRecords(tables, String(reason));
    toast(`${terms.counter} is listed, with ${plural(tables.holdings.length, "holder")}.`);
    changed();
  }

  return (
    <FormDialog
      title="List a company"
      submit="List the company"
      wide
      onSubmit={list}
      onClose={onClose}
    >
      <div class="console-fields">
        {field("name", { label: "Company's name" })}
        {field("counter", {
          label: "Counter's code",
          hint: "What it trades under, such as KOPI.",
          onValue: (code) => set({ counter: String(code).toUpperCase() }),
        })}
        {field("indicative_price")}
        {field("price_basis")}
        {field("issued_shares")}
        {field("allotted", {
          hint: rules().office.seasoning_months
            ? `Trading can start ${plural(rules().office.seasoning_months, "month")} after it.`
            : undefined,
        })}
        {field("account", {
          label: "Company's own account",
          hint: "The name that it signs in with, to post its reports.",
        })}
        {field("email", { label: "Company's e-mail address" })}
      </div>
      <p class="muted">
        Each holder gets an investor's account. For one who has an account already, give only that
        and the shares. A long register can be <Link to="/console/files">imported from a file</Link>
        .
      </p>
      {holders.map((holder, line) => (
        <HolderFields
          key={line}
          {...{ line, holder }}
          onChange={(to) => setHolders((all) => all.with(line, to))}
        />
      ))}
      <div class="row">
        <Button small onClick={() => setHolders([...holders, NO_HOLDER])}>
          Add a holder
        </Button>
      </div>
      {field("reason")}
    </FormDialog>
  );
}

export function ListCompany() {
  return (
    <Opener label="List a company" kind="primary" small>
      {(close) => <ListingDialog onClose={close} />}
    </Opener>
  );
}
