#pragma once

#include "dissectors/dissection/message_pdus.h"
#include "dissectors/dissector_pool.h"

namespace sigverdict {

/// A message as a person may see it: deciphered, and without keys.
struct Revealed {
  std::vector<Pdu> pdus;  ///< One, unless a plain text cannot be put back into its carrier.
  /// What lies in NAS message containers. Behind a security header, Wireshark opens those only with a preference.
  std::vector<Pdu> contained;
  std::string decode;  ///< Lines, indented by one space a level.
  bool header_changed = false;
  bool keys_blanked = false;
  bool withheld = false;  ///< A key may be in it that could not be found, so it has no PDU.
};

/// Stored PDUs in, revealed messages out, in the same order. Wireshark works on them in processes of its own.
class Revealer {
 public:
  enum class Form : std::uint8_t {
    pdus,    ///< For a Wireshark with no preference set, which looks only into NAS that says it is not ciphered.
    decode,  ///< As text.
  };
  /// `messages` is how many of those that were added it stands for: one PDU may carry several.
  using Listener = std::function<void(const Revealed& revealed, std::size_t messages)>;

  Revealer(Form form, unsigned workers, Listener listener);

  void add(MessagePdus pdus);
  /// Waits for all that was added.
  void finish();

 private:
  struct Task {
    DissectorPool::Job job;
    std::size_t messages = 0;
  };

  void submit_pending();
  void give_out_oldest();

  Listener listener_;
  MessagePdus pending_;
  std::size_t pending_messages_ = 0;
  std::deque<Task> tasks_;
  DissectorPool pool_;
};

}  // namespace sigverdict
