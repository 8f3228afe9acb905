#include "dissectors/containment.h"

#include <grp.h>
#include <linux/capability.h>
#include <seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <memory>

namespace sigverdict {
namespace {

using Capabilities = std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3>;

bool exchange_capabilities(long call, Capabilities& capabilities) {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  return syscall(call, &header, capabilities.data()) == 0;
}

// Root without these rights, as in a container, keeps its number: a parent must be able to kill its workers.
bool drop_privileges() {
  constexpr unsigned nobody = 65534;
  Capabilities held{};
  if (!exchange_capabilities(SYS_capget, held)) return false;
  for (unsigned long capability = 0; prctl(PR_CAPBSET_DROP, capability, 0, 0, 0) == 0;) ++capability;
  if (geteuid() == 0 && (held[0].effective & CAP_TO_MASK(CAP_KILL)) != 0) {
    static_cast<void>(setgroups(0, nullptr) == 0 && setresgid(nobody, nobody, nobody) == 0 &&
                      setresuid(nobody, nobody, nobody) == 0);
  }
  Capabilities none{};
  return exchange_capabilities(SYS_capset, none);
}

// A refused call fails and does not kill: Wireshark looks for optional files, and does without them.
int filter_system_calls() {
  const std::unique_ptr<void, decltype(&seccomp_release)> filter(seccomp_init(SCMP_ACT_ERRNO(EPERM)), seccomp_release);
  if (!filter) return ENOSYS;
  seccomp_attr_set(filter.get(), SCMP_FLTATR_API_SYSRAWRC, 1);
  // Otherwise older kernels slow the process down against speculative store bypass.
  seccomp_attr_set(filter.get(), SCMP_FLTATR_CTL_SSB, 1);
  for (const int call :
       {SCMP_SYS(read),           SCMP_SYS(pread64),       SCMP_SYS(write),        SCMP_SYS(writev),
        SCMP_SYS(close),          SCMP_SYS(brk),           SCMP_SYS(mmap),         SCMP_SYS(mmap2),
        SCMP_SYS(munmap),         SCMP_SYS(mremap),        SCMP_SYS(mprotect),     SCMP_SYS(madvise),
        SCMP_SYS(futex),          SCMP_SYS(clock_gettime), SCMP_SYS(gettimeofday), SCMP_SYS(clock_nanosleep),
        SCMP_SYS(getrandom),      SCMP_SYS(getpid),        SCMP_SYS(gettid),       SCMP_SYS(sigaltstack),
        SCMP_SYS(rt_sigprocmask), SCMP_SYS(rt_sigreturn),  SCMP_SYS(exit),         SCMP_SYS(exit_group)}) {
    if (const int error = seccomp_rule_add(filter.get(), SCMP_ACT_ALLOW, call, 0)) return -error;
  }
#ifdef SIGVERDICT_SANITIZE
  // UBSan finds out whether an address is readable by writing it to a pipe.
  for (const int call : {SCMP_SYS(pipe), SCMP_SYS(pipe2)}) seccomp_rule_add(filter.get(), SCMP_ACT_ALLOW, call, 0);
#endif
  // For abort().
  const scmp_arg_cmp itself{0, SCMP_CMP_EQ, static_cast<scmp_datum_t>(getpid())};
  if (const int error = seccomp_rule_add_array(filter.get(), SCMP_ACT_ALLOW, SCMP_SYS(tgkill), 1, &itself))
    return -error;
  return -seccomp_load(filter.get());
}

}  // namespace

std::optional<std::string> contain_this_process() {
  // A change of identity clears it, and the filter would refuse it.
  int death_signal = 0;
  prctl(PR_GET_PDEATHSIG, &death_signal);
  const int privileges_error = drop_privileges() ? 0 : errno;
  prctl(PR_SET_PDEATHSIG, death_signal);
  if (const int error = filter_system_calls())
    return std::string("can still open files and sockets: seccomp: ") + std::strerror(error);
  if (privileges_error != 0) return std::string("keep their capabilities: ") + std::strerror(privileges_error);
  return std::nullopt;
}

}  // namespace sigverdict
