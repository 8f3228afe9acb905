#include "analyzer/cli/interruption.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <initializer_list>

namespace sigverdict {
namespace {

constexpr unsigned seconds_between_looks = 1;
constexpr int patience_ms = 2000;

volatile std::sig_atomic_t interrupted = 0;
volatile std::sig_atomic_t output_given_up = 0;
int null_device = -1;

void on_interruption(int /*signal*/) {
  if (interrupted == 0) alarm(seconds_between_looks);
  interrupted = 1;
}

// The write that this signal has broken into starts again with the same descriptor, which then takes anything.
void look_for_stalled_readers(int /*signal*/) {
  const int error = errno;
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    pollfd writable{.fd = stream, .events = POLLOUT};
    if (poll(&writable, 1, patience_ms) != 0) continue;
    dup2(null_device, stream);
    if (stream == STDOUT_FILENO) output_given_up = 1;
  }
  alarm(seconds_between_looks);
  errno = error;
}

}  // namespace

void catch_interruptions() {
  null_device = open("/dev/null", O_WRONLY | O_CLOEXEC);
  struct sigaction action {};
  action.sa_flags = SA_RESTART;
  sigfillset(&action.sa_mask);
  action.sa_handler = look_for_stalled_readers;
  sigaction(SIGALRM, &action, nullptr);
  action.sa_handler = on_interruption;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaction(signal, &action, nullptr);
}

bool was_interrupted() { return interrupted != 0; }

bool was_output_given_up() { return output_given_up != 0; }

}  // namespace sigverdict
