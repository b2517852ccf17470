/* A QEMU plugin that counts the guest kernel's instructions by the functions that it is in.
 *
 *   -plugin count.so,symbols=FILE,out=FILE
 *
 * `symbols` has lines "address function". Between one call of FENCE and the next, each instruction
 * is charged to the chain of those functions that led to it. Then the chains are written out as a
 * tree, a line "node parent function calls instructions" for each, and an empty line. Node 0 has
 * what ran in user mode. The guest runs no instruction more for being counted.
 */
#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Version 1 of QEMU's plugin interface, whose header Debian does not ship. */
struct block;
struct instruction;
int qemu_plugin_version = 1;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_vcpu_insn_exec_cb(struct instruction *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_vcpu_mem_cb(struct instruction *, void (*)(unsigned, uint32_t, uint64_t, void *), int, int,
                                      void *);
size_t qemu_plugin_tb_n_insns(const struct block *);
uint64_t qemu_plugin_tb_vaddr(const struct block *);
struct instruction *qemu_plugin_tb_get_insn(const struct block *, size_t);
const void *qemu_plugin_insn_data(const struct instruction *);
bool qemu_plugin_mem_is_store(uint32_t);
enum { NO_REGISTERS = 0, READS_AND_WRITES = 3 };

#define FENCE "__x64_sys_sched_getscheduler"
enum { SYMBOLS = 1 << 16, NODES = 1 << 20, SLOTS = 1 << 25, USER = 0 };

static struct symbol {
    uint64_t address;
    char name[64];
} symbols[SYMBOLS] = {{0, "user"}};

static struct node {
    uint32_t symbol, parent, child, sibling;
    uint64_t calls, instructions;
} nodes[NODES];

/* The node that made each call, by where on a stack its return address lies. So a return finds
 * its way back even when the kernel has changed stacks in between. */
static uint32_t callers[2][SLOTS];

static uint32_t symbol_count = 1, node_count = 1, current;
static bool counting, armed;
static int entry_depth; /* of calls, within error_entry */
static FILE *out;

static void fence(void) {
    for (uint32_t at = 0; at < node_count; at++) {
        struct node *node = &nodes[at];
        if (counting)
            fprintf(out, "%u %u %s %lu %lu\n", at, node->parent, symbols[node->symbol].name, node->calls,
                    node->instructions);
        node->calls = node->instructions = 0;
    }
    if (counting && (fputc('\n', out) < 0 || fflush(out))) err(1, "count.so: out");
    counting = !counting;
}

static void enter(uint32_t symbol) {
    const char *name = symbols[symbol].name;
    if (strcmp(name, FENCE) == 0) fence();
    /* This one moves its return address on the stack, so it is left in its caller's node. */
    if (strcmp(name, "error_entry") == 0) {
        entry_depth = 1;
        return;
    }
    /* An entry stub ends in iret, which would not find its way back to a node of the kernel's. */
    if (strncmp(name, "asm_", 4) == 0 && current != USER) return;
    /* An interrupt is no part of what it interrupts, and a new task has no caller. */
    bool apart = strncmp(name, "sysvec_", 7) == 0 || strcmp(name, "ret_from_fork") == 0;
    uint32_t parent = apart ? USER : current, child = nodes[parent].child;
    while (child && nodes[child].symbol != symbol) child = nodes[child].sibling;
    if (!child) {
        if (node_count == NODES) errx(1, "count.so: too many chains of calls");
        child = node_count++;
        nodes[child] = (struct node){.symbol = symbol, .parent = parent, .sibling = nodes[parent].child};
        nodes[parent].child = child;
    }
    nodes[current = child].calls++;
}

static void in_kernel(unsigned cpu, void *data) {
    (void)cpu;
    uint32_t symbol = (uint32_t)((uintptr_t)data >> 16);
    if (symbol) enter(symbol);
    nodes[current].instructions += (uint16_t)(uintptr_t)data;
}

static void in_user(unsigned cpu, void *data) {
    (void)cpu;
    nodes[current = USER].instructions += (uintptr_t)data;
}

/* Stacks lie at the start of the vmalloc area, but for the idle task's and the entry code's. */
static uint32_t *caller(uint64_t address) { return &callers[address >> 40 == 0xffffc9][address / 8 % SLOTS]; }

/* QEMU 7.2 may leave an instruction's callback in place for the accesses that deliver a later
 * interrupt. So a callback acts only once, straight after its instruction has begun. */
static void arm(unsigned cpu, void *data) {
    (void)cpu, (void)data;
    armed = true;
}

static void on_call(unsigned cpu, uint32_t access, uint64_t address, void *data) {
    (void)cpu, (void)data;
    if (!armed || !qemu_plugin_mem_is_store(access)) return;
    if (entry_depth) entry_depth++;
    else *caller(address) = current;
    armed = false;
}

static void on_return(unsigned cpu, uint32_t access, uint64_t address, void *data) {
    (void)cpu, (void)access, (void)data;
    if (!armed) return;
    if (entry_depth) entry_depth--;
    else current = *caller(address);
    armed = false;
}

static int by_address(const void *left, const void *right) {
    uint64_t a = ((const struct symbol *)left)->address, b = ((const struct symbol *)right)->address;
    return (a > b) - (a < b);
}

static void translated(uint64_t id, struct block *block) {
    (void)id;
    struct symbol key = {.address = qemu_plugin_tb_vaddr(block)};
    uintptr_t length = qemu_plugin_tb_n_insns(block);
    if (key.address >> 63 == 0) {
        qemu_plugin_register_vcpu_tb_exec_cb(block, in_user, NO_REGISTERS, (void *)length);
        return;
    }
    struct symbol *found = bsearch(&key, symbols, symbol_count, sizeof key, by_address);
    uintptr_t symbol = found ? (uintptr_t)(found - symbols) : 0;
    qemu_plugin_register_vcpu_tb_exec_cb(block, in_kernel, NO_REGISTERS, (void *)(symbol << 16 | length));

    /* A call or a return ends its block. */
    struct instruction *last = qemu_plugin_tb_get_insn(block, length - 1);
    const uint8_t *code = qemu_plugin_insn_data(last);
    while (*code == 0x2e || *code >> 4 == 4) code++; /* prefixes */
    bool calls = *code == 0xe8 || (*code == 0xff && (code[1] >> 3 & 7) == 2);
    if (!calls && *code != 0xc3) return;
    qemu_plugin_register_vcpu_insn_exec_cb(last, arm, NO_REGISTERS, NULL);
    qemu_plugin_register_vcpu_mem_cb(last, calls ? on_call : on_return, NO_REGISTERS, READS_AND_WRITES, NULL);
}

int qemu_plugin_install(uint64_t id, const void *info, int count, char **words) {
    (void)info;
    if (count != 2 || strncmp(words[0], "symbols=", 8) != 0 || strncmp(words[1], "out=", 4) != 0)
        errx(2, "usage: -plugin count.so,symbols=FILE,out=FILE");
    FILE *list = fopen(words[0] + 8, "r");
    if (!list || !(out = fopen(words[1] + 4, "w"))) err(1, "count.so");
    for (struct symbol *next = symbols + 1; symbol_count < SYMBOLS; next++, symbol_count++)
        if (fscanf(list, "%lx %63s", &next->address, next->name) != 2) break;
    fclose(list);
    qsort(symbols, symbol_count, sizeof *symbols, by_address);
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    return 0;
}
