"""The kinds of import, and the columns of each."""

from typing import Final, Literal

from terminal.files.cells import among
from terminal.files.columns import Column, Form, has_digit
from terminal.files.trading_rows.forms import COUNTER, CURRENCY, REVERSED, UNIT
from terminal.files.units import currencies

Kind = Literal["counters", "investors", "holdings", "deposits", "investments"]

CREDITS: Final = (
    "credit cr c crdt kredit deposit in inflow incoming inward money_in cash_in paid_in received "
    "receipt masuk transfer_in credit_transfer haben h bij k crédit 贷 收入 + "
    "credits deposits receipts income pendapatan"
)
DEBITS: Final = (
    "debit dr d db dbit withdrawal withdraw out outflow outgoing outward money_out cash_out "
    "paid_out keluar transfer_out direct_debit fee charge soll s af debet débit 借 支出 - "
    "debits withdrawals expense expenses expenditure spending spent perbelanjaan"
)
SUCCEEDED: Final = (
    "ok approved confirmed complete completed success successful succeeded posted booked cleared "
    "settled processed credited paid received done executed berjaya"
)
NOT_IN_FORCE: Final = {
    "pending": "pending pdng info futr processing scheduled uncleared on_hold unpaid",
    "failed": "failed fail rejected declined unsuccessful returned bounced dishonoured expired "
    "gagal",
    "reversed": "reversed reversal reverted cancelled canceled void voided refunded batal",
    "closed": "closed deleted removed delisted sold redeemed transferred terminated",
}
ADDITIONS: Final = (
    "add new create insert import buy b bought long purchase transfer_in allotment subscription "
    "credit cr"
)
_DISPOSALS: Final = "sell sale short remove delete transfer_out disposal redemption"
_IS_FLAG: Final = among("yes y true no n false")
_OF_ENTRY: Final = "transaction txn trx tran trans entry"
_OF_AMOUNT: Final = f"{_OF_ENTRY} amount amt amaun jumlah"


def _is_currency(text: str) -> bool:
    return bool(currencies(text))


_ACCOUNT: Final = Column(
    "account",
    ("account_id account_no account_number investor_id username akaun no_akaun",),
    required=True,
    loose=("investor holder id shareholder client",),
    around="investor holder shareholder client trading cds id no number code",
)
_COUNTER: Final = COUNTER._replace(required=True, loose=())
_CURRENCY: Final = CURRENCY._replace(fits=_is_currency, telltale=_is_currency, several=True)
_STATUS: Final = Column(
    "status",
    around=f"{_OF_ENTRY} account investor holding payment deposit booking listing record",
)
_IS_OUTCOME: Final = among(SUCCEEDED, *(NOT_IN_FORCE[x] for x in ("pending", "failed", "reversed")))
_PAYMENT: Final = (
    _STATUS._replace(
        loose=("state result outcome",),
        fits=_IS_OUTCOME,
        telltale=_IS_OUTCOME,
        several=True,
        every=True,
    ),
    REVERSED._replace(synonyms=(*REVERSED.synonyms, "refunded returned bounced rejected failed")),
    Column(
        "cleared",
        loose=("cleared settled paid received confirmed success successful captured",),
        around="is payment funds",
        fits=_IS_FLAG,
        several=True,
    ),
)
"""The columns that say whether a payment stands."""
_ACTION: Final = Column(
    "action",
    ("operation buy_sell long_short dr_cr cr_dr",),
    loose=("side movement transaction_type type",),
    fits=among("buy purchase add long transfer_in allotment subscription", _DISPOSALS),
    telltale=among(_DISPOSALS),
)
_AMOUNT: Final = Column(
    "amount",
    ("credit deposit amaun jumlah",),
    required=True,
    loose=("value sum",),
    around="invested investment",
    holds="money",
)


def _shares(field: str, *synonyms: str) -> Column:
    return Column(field, synonyms, around="no number of shares units total", holds="count")


_COLUMNS: Final[dict[Kind, tuple[Column, ...]]] = {
    "counters": (
        _COUNTER,
        Column("name", ("counter_name stock_name nama", "company company_name"), required=True),
        Column(
            "indicative_price",
            ("reference_price", "price harga"),
            required=True,
            around="per share",
            holds="money",
        ),
        Column("issuer", ("issuer_code",)),
        Column("issuer_name"),
        Column("share_class", ("class",)),
        _shares("issued_shares", "shares_issued total_shares shares_outstanding"),
        Column("allotted", ("allotment allotment_date allotted_on date_allotted",)),
        Column("price_basis", ("basis",)),
        _shares("other_shares"),
        Column("year_end_month", ("year_end financial_year_end fye",)),
        Column("issuer_account"),
        Column("issuer_email"),
        *(_CURRENCY, _STATUS, _ACTION),
    ),
    "investors": (
        _ACCOUNT,
        Column(
            "name",
            ("full_name investor_name nama nama_penuh",),
            required=True,
            around="of holder shareholder investor client customer member account",
        ),
        Column("email", ("email_address emel",)),
        Column("category", ("investor_type investor_category", "type")),
        Column("activated", ("active",)),
        Column("born", ("date_of_birth birth_date dob tarikh_lahir",)),
        *(_STATUS, _ACTION),
    ),
    "holdings": (
        _ACCOUNT,
        _COUNTER,
        Column(
            "quantity",
            ("quantity qty shares units no_of_shares kuantiti bilangan_saham bil_saham",),
            required=True,
            loose=("holding holdings shareholding balance", "shares_issued", "lot lots"),
            around="no number of total held owned share ordinary closing current",
            holds="count",
        ),
        Column(
            "certificate",
            loose=("certificate cert sijil",),
            around="share stock no number id",
            fits=has_digit,
        ),
        Column("held", ("held_as holding_type",)),
        Column("promoter", ("founder",)),
        Column("paid", ("cost amount_paid total_paid total_cost",), holds="money"),
        Column("paid_on", ("date_paid purchase_date",)),
        *(
            _shares(way)._replace(loose=(way,), fits=has_digit)
            for way in ("nominee", "direct", "pending")
        ),
        Column("share_class", ("class class_of_shares share_type type_of_shares",)),
        UNIT,
        Column("active", loose=("active valid",), around="is", fits=_IS_FLAG),
        Column("ceased", ("cessation ceased_to_be_a_member",), around="date of on as member"),
        *(_CURRENCY, _STATUS, _ACTION, REVERSED),
    ),
    "deposits": (
        _ACCOUNT,
        Column(
            "amount",
            (
                "credit credits cr kredit deposit deposits money_in cash_in paid_in in inflow "
                "credited received receipts masuk wang_masuk crédit",
                "amount amt amaun jumlah debit_credit credit_debit betrag bedrag",
            ),
            required=True,
            loose=("income pendapatan", "value sum gross net"),
            around=_OF_AMOUNT,
            holds="money",
        ),
        Column(
            "bank_reference",
            (
                "bank_ref",
                "reference ref reference_no ref_no transaction_id rujukan no_rujukan txn_id "
                "transaction_no transaction_number chq_ref_no chq_ref_number",
            ),
            required=True,
            around=f"{_OF_ENTRY} no number id",
        ),
        Column(
            "debit",
            (
                "debits dr withdrawal withdrawals money_out cash_out paid_out out outflow keluar "
                "wang_keluar pengeluaran withdraws debet debited débit",
            ),
            loose=("payment payments spent spending expense expenses expenditure perbelanjaan",),
            around=_OF_AMOUNT,
            holds="money",
        ),
        Column(
            "mark",
            (
                "dr_cr cr_dr debit_credit credit_debit dc cd debit_or_credit cdt_dbt sign in_out "
                "is_debit is_credit soll_haben af_bij 借贷标志",
            ),
            loose=("direction type action",),
            around=f"{_OF_AMOUNT} indicator ind mark flag code",
            fits=among(CREDITS, DEBITS),
            telltale=among(*(w for w in f"{CREDITS} {DEBITS}".split() if w not in ("h", "k", "s"))),
        ),
        Column(
            "date",
            (
                "transaction_date txn_date tran_date entry_date tarikh datum 交易日期",
                "posting_date post_date booking_date posted completed_date buchungstag",
                "value_date date_de_comptabilisation",
            ),
            loose=("datetime time timestamp",),
            around=f"{_OF_ENTRY} time",
            fits=has_digit,
            several=True,
        ),
        Column(
            "description",
            (
                "desc details particulars narrative narration remarks remark memo note notes "
                "purpose butiran keterangan verwendungszweck mededelingen libellé",
                "recipient_reference customer_reference payment_reference your_reference "
                "client_reference our_ref ref_1 ref_2 ref_3",
            ),
            around=f"{_OF_ENTRY} payment other additional 1 2 3 4",
            several=True,
        ),
        Column(
            "payer",
            ("sender remitter counterparty beneficiary beneficiary_biller name",),
            around="name",
            several=True,
        ),
        Column(
            "balance",
            ("baki bal solde",),
            around="running closing ledger available statement account amount",
            holds="money",
            several=True,
        ),
        Column("amount_refunded", ("refunded_amount refund_amount",), holds="money"),
        *(_CURRENCY, *_PAYMENT),
    ),
    "investments": (
        _ACCOUNT,
        Column("issuer", ("issuer_code", "counter"), required=True),
        _AMOUNT,
        Column("day", ("date tarikh",), required=True, around="investment of"),
        *(_CURRENCY, _ACTION, *_PAYMENT),
    ),
}


def _settle_marks(found: dict[str, list[int]]) -> None:
    """A DR or CR after the balance is the balance's, if something else tells the debits."""
    marks = found.get("mark", [])
    own = [at for at in marks if at - 1 not in found.get("balance", ())]
    if marks and (own or found.get("debit")):
        found["mark"] = own


# A statement's credits can be told apart by their dates, and matched by their descriptions.
_INSTEAD: Final = {"deposits": {"account": "date bank_reference", "bank_reference": "date"}}
FORMS: Final = {
    kind: Form(kind, columns, instead=_INSTEAD.get(kind, {}), settle=_settle_marks)
    for kind, columns in _COLUMNS.items()
}
