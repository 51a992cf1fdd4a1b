/** Letting investors in: a new one in one step, or all who have no password yet together. */

import { useState } from "preact/hooks";
import { count, plural } from "../../lib/format";
import { explain, post } from "../../lib/http";
import { useLoad } from "../../lib/load";
import { FieldError } from "../../lib/problems";
import { Checkbox, Field, FormDialog, Loaded, Opener, toast } from "../../ui";
import { changed } from "../live";
import { type SignInLink, showLinks } from "../SignInLinks";
import { useActionFields } from "./fields";
import { checkRecords, enterRecords, suggestedAccount } from "./records";

/** Few enough to be mailed before a request times out. */
const AT_ONCE = 20;
const NAMED = 8;

interface Newcomer {
  account: string;
  name: string;
  email: string;
  invited: boolean;
}

function useMailing() {
  const configured = useLoad<{ configured: boolean }>("/office/outbox").data?.configured ?? false;
  const [wanted, setWanted] = useState(true);
  const choice = configured && (
    <Checkbox
      label="Send the link by e-mail, where there is an address"
      value={wanted}
      onValue={setWanted}
    />
  );
  return [configured && wanted, choice] as const;
}

const FIELDS = {
  register_investor: ["name", "account", "email", "category", "born", "reason"],
  confirm_deposit: ["amount", "bank_reference"],
};

function InviteDialog({ onClose }: { onClose: () => void }) {
  const { field, values, set, body } = useActionFields(FIELDS, { reason: "New investor" });
  const [mail, mailChoice] = useMailing();

  function rename(name: string | boolean) {
    const follows = (values.account ?? "") === suggestedAccount(String(values.name ?? ""));
    set({ name, account: follows ? suggestedAccount(String(name)) : values.account });
  }

  async function invite() {
    const { amount, bank_reference, reason: why, ...investor } = body();
    const [account, reason] = [investor.account, String(why)];
    if (bank_reference && !amount) throw new FieldError("amount", "Enter the amount that arrived.");
    const investors = [{ line: 0, ...investor }];
    const deposits = amount ? [{ line: 0, account, amount, bank_reference }] : [];
    await checkRecords({ investors, deposits }, reason, (_, __, name) => name ?? "account");
    await enterRecords({ investors }, reason);
    // Before the deposit, so that the welcome is the first notice.
    const links = await post<SignInLink[]>("/invitations", { accounts: [account], reason, mail });
    if (deposits.length) await enterRecords({ deposits }, reason);
    showLinks(links);
    changed();
  }

  return (
    <FormDialog title="Invite an investor" submit="Invite" wide onSubmit={invite} onClose={onClose}>
      <p class="muted">
        This opens their account, and makes the link with which they choose a password.
      </p>
      <div class="console-fields">
        {field("name", { onValue: rename })}
        {field("account", { hint: "The name that they sign in with." })}
        {field("email")}
        {field("category")}
        {field("born")}
      </div>
      <div class="console-fields">
        {field("amount", {
          label: "First deposit",
          hint: "Only money that is already in the trust account.",
          required: false,
        })}
        {field("bank_reference", { label: "Its bank reference", required: Boolean(values.amount) })}
      </div>
      {mailChoice}
      {field("reason")}
    </FormDialog>
  );
}

export function InviteInvestor() {
  return (
    <Opener label="Invite an investor" kind="primary" small>
      {(close) => <InviteDialog onClose={close} />}
    </Opener>
  );
}

function TogetherDialog({ onClose }: { onClose: () => void }) {
  const newcomers = useLoad<Newcomer[]>("/invitations");
  const [again, setAgain] = useState(false);
  const [reason, setReason] = useState("First sign-in");
  const [mail, mailChoice] = useMailing();
  const chosen = newcomers.data?.filter(({ invited }) => again || !invited) ?? [];
  const earlier = newcomers.data?.filter(({ invited }) => invited).length ?? 0;
  const names = chosen.slice(0, NAMED).map(({ name, account }) => name || account);
  const others = chosen.length > NAMED ? ` and ${count(chosen.length - NAMED)} more` : "";

  async function invite() {
    const links: SignInLink[] = [];
    try {
      for (let start = 0; start < chosen.length; start += AT_ONCE) {
        const accounts = chosen.slice(start, start + AT_ONCE).map(({ account }) => account);
        links.push(...(await post<SignInLink[]>("/invitations", { accounts, reason, mail })));
      }
    } catch (error) {
      // The links that were made are shown only now, so they must not be lost with the rest.
      if (!links.length) throw error;
      toast(
        `Only ${count(links.length)} of ${count(chosen.length)} were invited. ${explain(error)}`,
        "down",
      );
    }
    showLinks(links);
    changed();
  }

  return (
    <FormDialog
      title="Invite those who cannot sign in yet"
      submit={`Invite ${plural(chosen.length, "account")}`}
      disabled={!chosen.length}
      onSubmit={invite}
      onClose={onClose}
    >
      <Loaded of={newcomers}>
        {() => (
          <p>
            {chosen.length
              ? `Each gets a welcome and a link: ${names.join(", ")}${others}.`
              : "Everyone has been invited."}
          </p>
        )}
      </Loaded>
      {earlier > 0 && (
        <Checkbox
          label={`Also the ${count(earlier)} invited before, whose unused links then stop working`}
          value={again}
          onValue={setAgain}
        />
      )}
      {mailChoice}
      <Field
        label="Reason"
        name="reason"
        hint="Kept in the audit trail."
        required
        value={reason}
        onValue={setReason}
      />
    </FormDialog>
  );
}

export function InviteTogether() {
  return (
    <Opener label="Invite everyone new" small>
      {(close) => <TogetherDialog onClose={close} />}
    </Opener>
  );
}
