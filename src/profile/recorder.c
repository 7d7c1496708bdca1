/*
 * A Valgrind tool that records a program's accesses as lackey sees them, but in binary, and without
 * those that must hit.
 *
 * An access is left out if, for every --filter=BITS,DATA_SETS,CODE_SETS, its page was also the last
 * to be used in its set. Such an access hits in any TLB whose sets are those or finer, and changes
 * the order of none. With no filter, every access is recorded.
 *
 * Every process writes to the one pipe at --channel, in frames of 4096 bytes, which Linux does not
 * interleave. A frame has the totals so far, and one ends exactly at each --mark of data accesses.
 * Between the records stand events, as text: see `tell`. records.ts reads all this.
 */

#include "pub_tool_basics.h"
#include "pub_tool_aspacemgr.h"
#include "pub_tool_debuginfo.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_stacktrace.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vki.h"
#include "pub_tool_vkiscnums.h"
#include "pub_tool_xarray.h"
#include "pub_tool_clientstate.h"

/* The core's own. A safe descriptor is one that the program can neither close nor write to. */
extern Int VG_(safe_fd)(Int fd);
extern Int VG_(fcntl)(Int fd, Int command, Addr argument);

enum { READ, WRITE, FETCH, EVENT };
enum { SLOTS = 254, FRAMES = 32, FILTERS = 32, SETS = 256, CALLERS = 30, TEXT = 3000 };
enum { SET_PIPE_SIZE = 1031, MAP_FOR_STACK = 0x20000, FLUSH_MS = 20 };

/* `what` has the size in its low 14 bits, and the kind above. It goes in the top of `access`. */
static struct frame {
  UInt pid, used;
  ULong accesses, writes, instructions;
  struct { ULong access, pc; } slots[SLOTS];
} frames[FRAMES], *frame = frames;

static struct filter { UWord bits, masks[2], latest[2][SETS]; } filters[FILTERS];
static UInt filter_count, least_bits, flushed_at, pid;
static UWord last_page[2] = {-1, -1}, map_flags;
static ULong accesses, writes, instructions, marks[2];
static const HChar *path;
static Int channel = -1;

static void flush(void) {
  Int bytes = (frame - frames) * sizeof *frame, done = 0;
  for (Int wrote; done < bytes && channel >= 0; done += wrote)
    if ((wrote = VG_(write)(channel, (HChar *)frames + done, bytes - done)) <= 0) channel = -1;
  frame = frames, frame->used = 0;
  flushed_at = VG_(read_millisecond_timer)();
}

/* `uncounted` instructions of this block have begun. */
static void end_frame(UWord uncounted) {
  frame->pid = pid, frame->accesses = accesses, frame->writes = writes;
  frame->instructions = instructions + uncounted;
  if (++frame == frames + FRAMES) flush();
  frame->used = 0;
}

static void send_all(void) { end_frame(0), flush(); }

/* Makes the page of `address` the latest of its set, and says whether it was not. */
static inline Bool is_news(Addr address, Bool is_code) {
  Bool news = filter_count == 0;
  for (struct filter *f = filters; f < filters + filter_count; f++) {
    UWord page = address >> f->bits, *latest = &f->latest[is_code][page & f->masks[is_code]];
    news |= *latest != page + 1;
    *latest = page + 1;
  }
  return news;
}

static inline void note(Addr address, UWord what, Addr pc, Bool is_code) {
  UWord page = address >> least_bits, last = (address + (what & 0x3fff) - 1) >> least_bits;
  if (page == last && page == last_page[is_code]) return;
  Bool news = is_news(address, is_code) || page != last;
  while (page < last && filter_count > 0) is_news(++page << least_bits, is_code);
  if (filter_count > 0) last_page[is_code] = last;
  if (!news) return;
  if (frame->used == SLOTS) end_frame(0);
  frame->slots[frame->used].access = address | (ULong)(what & 0xffff) << 48;
  frame->slots[frame->used++].pc = pc;
}

/* Above its 16 bits, `what` has the number of instructions that are not counted yet. */
static VG_REGPARM(3) void on_data(Addr address, UWord what, Addr pc) {
  note(address, what, pc, False);
  writes += what >> 14 & WRITE;
  if (++accesses == marks[0] || accesses == marks[1]) end_frame(what >> 16), flush();
}

static VG_REGPARM(2) void on_fetch(Addr pc, UWord size) { note(pc, FETCH << 14 | size, pc, True); }

/* ---- What is added to each block of the program ---- */

static IRSB *out;
static Addr pc;
static UWord uncounted;
/* A read is held back, since with a write to the same place it is one access that modifies. */
static struct { IRExpr *address; Int size; } held;

static IRExpr *temporary(IRType type, IRExpr *value) {
  IRTemp name = newIRTemp(out->tyenv, type);
  addStmtToIRSB(out, IRStmt_WrTmp(name, value));
  return IRExpr_RdTmp(name);
}

static IRExpr *load(IRType type, void *from) {
  return temporary(type, IRExpr_Load(Iend_LE, type, mkIRExpr_HWord((HWord)from)));
}

static void call(Int count, void *helper, IRExpr **args, IRExpr *guard) {
  IRDirty *dirty = unsafeIRDirty_0_N(count, "record", VG_(fnptr_to_fnentry)(helper), args);
  if (guard) dirty->guard = guard;
  addStmtToIRSB(out, IRStmt_Dirty(dirty));
}

static void add_access(IRExpr *address, Int size, Int kind, IRExpr *guard) {
  IRExpr *what = mkIRExpr_HWord(uncounted << 16 | kind << 14 | size);
  call(3, on_data, mkIRExprVec_3(address, what, mkIRExpr_HWord(pc)), guard);
}

static void add_held(void) {
  if (held.address) add_access(held.address, held.size, READ, NULL);
  held.address = NULL;
}

static void add_read(IRExpr *address, Int size) {
  add_held();
  held.address = address, held.size = size;
}

static void add_write(IRExpr *address, Int size) {
  if (held.address && held.size == size && eqIRAtom(held.address, address)) held.address = NULL;
  add_held();
  add_access(address, size, WRITE, NULL);
}

/* `*page` is the one in which the block's last instruction ended. */
static void add_fetch(Int size, UWord *page, IRType word) {
  UWord first = pc >> least_bits, last = (pc + size - 1) >> least_bits;
  IRExpr **args = mkIRExprVec_2(mkIRExpr_HWord(pc), mkIRExpr_HWord(size));
  IROp differs = word == Ity_I64 ? Iop_CmpNE64 : Iop_CmpNE32;
  if (filter_count == 0 || first != last) call(2, on_fetch, args, NULL);
  else if (first != *page) {
    IRExpr *test = IRExpr_Binop(differs, load(word, &last_page[True]), mkIRExpr_HWord(first));
    call(2, on_fetch, args, temporary(Ity_I1, test));
  }
  *page = last, uncounted++;
}

static void add_count(void) {
  add_held();
  if (uncounted == 0) return;
  IRExpr *more = IRExpr_Const(IRConst_U64(uncounted));
  IRExpr *sum = temporary(Ity_I64, IRExpr_Binop(Iop_Add64, load(Ity_I64, &instructions), more));
  addStmtToIRSB(out, IRStmt_Store(Iend_LE, mkIRExpr_HWord((HWord)&instructions), sum));
  uncounted = 0;
}

static Int size_of(IRExpr *value) { return sizeofIRType(typeOfIRExpr(out->tyenv, value)); }

static IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
                        const VexGuestExtents *extents, const VexArchInfo *arch, IRType word,
                        IRType host_word) {
  UWord page = -1;
  Int i = 0;
  out = deepCopyIRSBExceptStmts(in);
  for (; i < in->stmts_used && in->stmts[i]->tag != Ist_IMark; i++) addStmtToIRSB(out, in->stmts[i]);
  for (; i < in->stmts_used; i++) {
    IRStmt *s = in->stmts[i];
    if (s->tag == Ist_IMark) {
      add_held();
      pc = s->Ist.IMark.addr;
      add_fetch(s->Ist.IMark.len ? s->Ist.IMark.len : 1, &page, word);
    } else if (s->tag == Ist_WrTmp && s->Ist.WrTmp.data->tag == Iex_Load) {
      add_read(s->Ist.WrTmp.data->Iex.Load.addr, sizeofIRType(s->Ist.WrTmp.data->Iex.Load.ty));
    } else if (s->tag == Ist_Store) {
      add_write(s->Ist.Store.addr, size_of(s->Ist.Store.data));
    } else if (s->tag == Ist_StoreG) {
      IRStoreG *store = s->Ist.StoreG.details;
      add_held(), add_access(store->addr, size_of(store->data), WRITE, store->guard);
    } else if (s->tag == Ist_LoadG) {
      IRLoadG *guarded = s->Ist.LoadG.details;
      IRType wide, loaded;
      typeOfIRLoadGOp(guarded->cvt, &wide, &loaded);
      add_held(), add_access(guarded->addr, sizeofIRType(loaded), READ, guarded->guard);
    } else if (s->tag == Ist_Dirty && s->Ist.Dirty.details->mFx != Ifx_None) {
      IRDirty *dirty = s->Ist.Dirty.details;
      if (dirty->mFx != Ifx_Write) add_read(dirty->mAddr, dirty->mSize);
      if (dirty->mFx != Ifx_Read) add_write(dirty->mAddr, dirty->mSize);
    } else if (s->tag == Ist_CAS) {
      IRCAS *swap = s->Ist.CAS.details;
      Int size = size_of(swap->dataLo) * (swap->dataHi ? 2 : 1);
      add_read(swap->addr, size), add_write(swap->addr, size);
    } else if (s->tag == Ist_LLSC && s->Ist.LLSC.storedata) {
      add_write(s->Ist.LLSC.addr, size_of(s->Ist.LLSC.storedata));
    } else if (s->tag == Ist_LLSC) {
      add_read(s->Ist.LLSC.addr, size_of(IRExpr_RdTmp(s->Ist.LLSC.result))), add_held();
    } else if (s->tag == Ist_Exit) add_count();
    addStmtToIRSB(out, s);
  }
  add_count();
  return out;
}

/* ---- Events ---- */

/* An event is a slot with its length, and then its text: a word, numbers, and last any name. */
static void tell(const HChar *format, ...) {
  HChar text[TEXT];
  va_list values;
  va_start(values, format);
  VG_(vsnprintf)(text, TEXT, format, values);
  va_end(values);
  UInt length = VG_(strlen)(text), slots = 1 + (length + 15) / 16;
  if (frame->used + slots > SLOTS) end_frame(0);
  frame->slots[frame->used].access = (ULong)(EVENT << 14 | length) << 48;
  VG_(memcpy)(&frame->slots[frame->used + 1], text, length);
  frame->used += slots;
}

static void on_mapping(Addr start, SizeT size, const HChar *kind, ThreadId thread, ULong has_info) {
  const NSegment *segment = VG_(am_find_nsegment)(start);
  const HChar *file = segment && segment->kind == SkFileC ? VG_(am_get_filename)(segment) : NULL;
  Addr callers[CALLERS];
  HChar list[CALLERS * 20] = "0", *end = list + 1;
  UInt depth = thread ? VG_(get_StackTrace)(thread, callers, CALLERS, NULL, NULL, 0) : 0;
  for (UInt i = 0; i < depth; i++) end += VG_(sprintf)(end, ",%lu", callers[i]);
  tell("map %lu %lu %s %s %s", start, size, file ? "file" : kind, list, file ? file : "");
  for (const DebugInfo *info = NULL; has_info && (info = VG_(next_DebugInfo)(info));) {
    const HChar *name = VG_(DebugInfo_get_filename)(info);
    Addr text = VG_(DebugInfo_get_text_avma)(info);
    if (text == 0 || !file || VG_(strcmp)(name, file) != 0) continue;
    tell("load %ld %lu %s", VG_(DebugInfo_get_text_bias)(info), text, name);
  }
}

static void on_startup(Addr start, SizeT size, Bool r, Bool w, Bool x, ULong info) {
  if (info) on_mapping(start, size, "", 0, info);
  else if (VG_(am_find_nsegment)(start)->kind == SkFileC) on_mapping(start, size, "", 0, 0);
}

static ThreadId caller;

static void on_mmap(Addr start, SizeT size, Bool r, Bool w, Bool x, ULong info) {
  on_mapping(start, size, map_flags & MAP_FOR_STACK ? "stack" : "anonymous", caller, info);
}

static void on_remap(Addr from, Addr to, SizeT size) { on_mmap(to, size, 1, 1, 0, 0); }
static void on_munmap(Addr start, SizeT size) { tell("unmap %lu %lu", start, size); }
static void on_brk(Addr start, SizeT size, ThreadId thread) { tell("heap %lu %lu", start, size); }

/* What is not sent before an exec is lost. */
static void before_syscall(ThreadId thread, UInt number, UWord *args, UInt count) {
  caller = thread, map_flags = number == __NR_mmap ? args[3] : 0;
  if (number == __NR_execve || number == __NR_execveat) send_all();
}

static void after_syscall(ThreadId thread, UInt number, UWord *args, UInt count, SysRes result) {
  if (number == __NR_mremap && !sr_isError(result)) tell("remap %lu %lu", sr_Res(result), args[2]);
}

/* Or a program that is killed would take a long stretch of its counts with it. */
static void on_time_slice(ThreadId thread, ULong blocks) {
  static UInt slices;
  if (++slices % 8 == 0 && VG_(read_millisecond_timer)() > flushed_at + FLUSH_MS) send_all();
}

static void before_fork(ThreadId thread) { send_all(); }

/* A child has TLBs of its own, which start empty. */
static void in_child(ThreadId thread) {
  UInt parent = pid;
  pid = VG_(getpid)(), accesses = writes = instructions = 0, last_page[0] = last_page[1] = -1;
  for (UInt i = 0; i < filter_count; i++) VG_(memset)(filters[i].latest, 0, sizeof filters[i].latest);
  tell("fork %u", parent);
  send_all();
}

static Bool take_option(const HChar *option) {
  HChar *rest = VG_(strchr)(option, '=');
  if (VG_(strncmp)(option, "--channel=", 10) == 0) return path = rest + 1, True;
  if (VG_(strncmp)(option, "--mark=", 7) == 0)
    return marks[marks[0] != 0] = VG_(strtoull10)(rest + 1, NULL), True;
  if (VG_(strncmp)(option, "--filter=", 9) != 0 || filter_count == FILTERS) return False;
  struct filter *filter = &filters[filter_count++];
  filter->bits = VG_(strtoull10)(rest + 1, &rest);
  for (Int i = 0; i < 2; i++) filter->masks[i] = (VG_(strtoull10)(rest + 1, &rest) - 1) % SETS;
  if (least_bits == 0 || filter->bits < least_bits) least_bits = filter->bits;
  return True;
}

static void start(void) {
  HChar command[TEXT / 2];
  UInt length = VG_(snprintf)(command, sizeof command, "%s", VG_(args_the_exename));
  for (Word i = 0; i < VG_(sizeXA)(VG_(args_for_client)) && length < sizeof command - 1; i++) {
    const HChar *argument = *(HChar **)VG_(indexXA)(VG_(args_for_client), i);
    length += VG_(snprintf)(command + length, sizeof command - length, " %s", argument);
  }
  pid = VG_(getpid)();
  channel = path ? VG_(fd_open)(path, VKI_O_WRONLY, 0) : -1;
  if (channel >= 0) VG_(fcntl)(channel = VG_(safe_fd)(channel), SET_PIPE_SIZE, 1 << 20);
  tell("start %lu %s", VG_(strlen)(VG_(args_the_exename)), command);
  send_all();
}

static void finish(Int exit_code) { tell("end"), send_all(); }
static void no_usage(void) {}

static void describe(void) {
  VG_(details_name)("recorder");
  VG_(details_description)("the accesses that matter to a TLB");
  VG_(details_copyright_author)("");
  VG_(details_bug_reports_to)("pagewalk");
  VG_(basic_tool_funcs)(start, instrument, finish);
  VG_(needs_command_line_options)(take_option, no_usage, no_usage);
  VG_(needs_syscall_wrapper)(before_syscall, after_syscall);
  VG_(track_new_mem_startup)(on_startup);
  VG_(track_new_mem_mmap)(on_mmap);
  VG_(track_copy_mem_remap)(on_remap);
  VG_(track_die_mem_munmap)(on_munmap);
  VG_(track_new_mem_brk)(on_brk);
  VG_(track_start_client_code)(on_time_slice);
  VG_(atfork)(before_fork, NULL, in_child);
}

VG_DETERMINE_INTERFACE_VERSION(describe)
