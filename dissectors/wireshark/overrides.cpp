// Functions that take the place of the libraries' own, which the dynamic linker allows. Wireshark gives the same
// dissections without them.
#include "dissectors/wireshark/overrides.h"

#include <dlfcn.h>
#include <epan/packet.h>
#include <glib.h>
#include <ws_version.h>
#include <wsutil/privileges.h>
#include <wsutil/wmem/wmem.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <string_view>

// For root, Wireshark ignores the variables that hide its settings, and loads the system's Lua scripts and name tables.
extern "C" decltype(running_with_special_privs()) started_with_special_privs() { return {}; }

// Wireshark registers its protocols in a thread, and waits for it. Once a process has had a second thread, every shared
// pointer counts with atomic instructions. So that work is done on the spot.
static gpointer result_of_registration = nullptr;
static auto* const finished_thread = reinterpret_cast<GThread*>(&result_of_registration);

extern "C" GThread* g_thread_new(const gchar* name, GThreadFunc work, gpointer data) {
  static const auto original = reinterpret_cast<decltype(&g_thread_new)>(dlsym(RTLD_NEXT, "g_thread_new"));
  if (name == nullptr || !std::string_view(name).starts_with("register_all_protocol"))
    return original(name, work, data);
  result_of_registration = work(data);
  return finished_thread;
}

extern "C" gpointer g_thread_join(GThread* thread) {
  static const auto original = reinterpret_cast<decltype(&g_thread_join)>(dlsym(RTLD_NEXT, "g_thread_join"));
  return thread == finished_thread ? result_of_registration : original(thread);
}

// These fill the lists of two dialogs, "Decode As" and "Enabled Protocols", and search them for each new entry.
extern "C" void dissector_add_for_decode_as(const char* /*table*/, dissector_handle_t /*handle*/) {}
extern "C" decltype(register_depend_dissector("", "")) register_depend_dissector(const char* /*parent*/,
                                                                                 const char* /*dependent*/) {
  return true;
}

#if WIRESHARK_VERSION_MAJOR == 4 && WIRESHARK_VERSION_MINOR < 2
static bool was_asked_for_text = false;
bool sigverdict::copies_ascii_whole() { return was_asked_for_text; }

static bool is_ascii(const guint8* bytes, std::size_t size) {
  std::uint64_t all = 0;
  std::size_t at = 0;
  for (std::uint64_t word = 0; at + sizeof word <= size; at += sizeof word) {
    std::memcpy(&word, bytes + at, sizeof word);
    all |= word;
  }
  for (; at < size; ++at) all |= bytes[at];
  return (all & 0x8080808080808080) == 0;
}

// Wireshark 4.0 converts every SIP header byte by byte, even if it is plain ASCII.
extern "C" guint8* get_utf_8_string(wmem_allocator_t* scope, const guint8* bytes, gint length) {
  static const auto original = reinterpret_cast<decltype(&get_utf_8_string)>(dlsym(RTLD_NEXT, "get_utf_8_string"));
  was_asked_for_text = true;
  if (length <= 0 || !is_ascii(bytes, static_cast<std::size_t>(length))) return original(scope, bytes, length);
  auto* text = static_cast<guint8*>(wmem_alloc(scope, static_cast<std::size_t>(length) + 1));
  *std::copy_n(bytes, length, text) = 0;
  return text;
}
#else
bool sigverdict::copies_ascii_whole() { return true; }
#endif
