/* Adds to each block of the program the code that counts instructions and notices references. */
#include "tracer.h"

typedef struct {
    IRSB *out;
    /* The instructions begun since `instructions` was last brought up to date. */
    ULong ahead;
    ULong code_page;
    /* A load waits here, since with a store to the same place it is one write. */
    IRExpr *load;
} Block;

static IRExpr *number(ULong value) { return IRExpr_Const(IRConst_U64(value)); }

static IRExpr *named(Block *block, IRType type, IRExpr *value) {
    IRTemp name = newIRTemp(block->out->tyenv, type);
    addStmtToIRSB(block->out, IRStmt_WrTmp(name, value));
    return IRExpr_RdTmp(name);
}

static IRExpr *word(Block *block, IROp operation, IRExpr *left, IRExpr *right) {
    return named(block, Ity_I64, IRExpr_Binop(operation, left, right));
}

static IRExpr *test(Block *block, IROp operation, IRExpr *left, IRExpr *right) {
    return named(block, Ity_I1, IRExpr_Binop(operation, left, right));
}

static IRExpr *word_at(Block *block, IRExpr *address) {
    return named(block, Ity_I64, IRExpr_Load(Iend_LE, Ity_I64, address));
}

static void call(Block *block, IRExpr *guard, const HChar *name, void *helper, IRExpr **arguments) {
    IRDirty *dirty = unsafeIRDirty_0_N(0, name, VG_(fnptr_to_fnentry)(helper), arguments);
    if (guard) dirty->guard = guard;
    addStmtToIRSB(block->out, IRStmt_Dirty(dirty));
}

static void add_reference(Block *block, IRExpr *address, Access access, IRExpr *guard) {
    IRExpr *page = word(block, Iop_Shr64, address, IRExpr_Const(IRConst_U8((UChar)page_shift)));
    if (window && !guard) {
        IRExpr *index = word(block, Iop_And64, page, number(TAGS - 1));
        IRExpr *offset = word(block, Iop_Shl64, index, IRExpr_Const(IRConst_U8(3)));
        IRExpr *tag = word_at(block, word(block, Iop_Add64, offset, number((Addr)tags[access])));
        guard = test(block, Iop_CmpNE64, tag, page);
    }
    call(block, guard, "on_data", on_data, mkIRExprVec_2(page, number(block->ahead << 2 | access)));
}

static void settle_load(Block *block) {
    if (block->load) add_reference(block, block->load, READ, NULL);
    block->load = NULL;
}

static void add_data(Block *block, IRExpr *address, Access access, IRExpr *guard) {
    if (access == WRITE && !guard && block->load && eqIRAtom(block->load, address))
        block->load = NULL;
    settle_load(block);
    if (access == READ && !guard) block->load = address;
    else add_reference(block, address, access, guard);
}

static void add_instruction(Block *block, Addr address) {
    settle_load(block);
    ULong page = page_of(address);
    if (page != block->code_page) {
        ULong *due = window ? due_time_of(page) : NULL;
        IRExpr *guard =
            due ? test(block, Iop_CmpLE64U, word_at(block, number((Addr)due)),
                       word_at(block, number((Addr)&instructions)))
                : test(block, Iop_CmpNE64, word_at(block, number((Addr)&code_page)), number(page));
        call(block, guard, "on_code", on_code,
             mkIRExprVec_3(number(page), number(block->ahead), number((Addr)due)));
        block->code_page = page;
    }
    block->ahead++;
}

static void before_leaving(Block *block) {
    settle_load(block);
    if (block->ahead == 0) return;
    IRExpr *counter = number((Addr)&instructions);
    IRExpr *sum = word(block, Iop_Add64, word_at(block, counter), number(block->ahead));
    addStmtToIRSB(block->out, IRStmt_Store(Iend_LE, counter, sum));
    block->ahead = 0;
}

static void add_statement(Block *block, const IRStmt *statement) {
    switch (statement->tag) {
    case Ist_IMark: add_instruction(block, statement->Ist.IMark.addr); break;
    case Ist_WrTmp:
        if (statement->Ist.WrTmp.data->tag == Iex_Load)
            add_data(block, statement->Ist.WrTmp.data->Iex.Load.addr, READ, NULL);
        break;
    case Ist_Store: add_data(block, statement->Ist.Store.addr, WRITE, NULL); break;
    case Ist_CAS: add_data(block, statement->Ist.CAS.details->addr, WRITE, NULL); break;
    case Ist_LoadG: {
        const IRLoadG *load = statement->Ist.LoadG.details;
        add_data(block, load->addr, READ, load->guard);
        break;
    }
    case Ist_StoreG: {
        const IRStoreG *store = statement->Ist.StoreG.details;
        add_data(block, store->addr, WRITE, store->guard);
        break;
    }
    case Ist_Dirty: {
        const IRDirty *dirty = statement->Ist.Dirty.details;
        if (dirty->mFx != Ifx_None)
            add_data(block, dirty->mAddr, dirty->mFx == Ifx_Read ? READ : WRITE, dirty->guard);
        break;
    }
    case Ist_Exit: before_leaving(block); break;
    default: break;
    }
}

IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
                 const VexGuestExtents *extents, const VexArchInfo *host, IRType guest_word,
                 IRType host_word) {
    (void)closure, (void)layout, (void)extents, (void)host, (void)guest_word, (void)host_word;
    Block block = {.out = deepCopyIRSBExceptStmts(in), .code_page = ~0ULL};
    Bool has_begun = False;
    for (Int at = 0; at < in->stmts_used; at++) {
        /* What comes before the first instruction is Valgrind's own. */
        has_begun |= in->stmts[at]->tag == Ist_IMark;
        if (has_begun) add_statement(&block, in->stmts[at]);
        addStmtToIRSB(block.out, in->stmts[at]);
    }
    before_leaving(&block);
    return block.out;
}
