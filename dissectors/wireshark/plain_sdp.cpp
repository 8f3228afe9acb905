#include "dissectors/wireshark/plain_sdp.h"

#include <epan/proto.h>

#include "dissectors/wireshark/plain_lines.h"

namespace sigverdict {
namespace {

int sdp_field(const char* name) { return proto_registrar_get_id_byname((std::string("sdp") + name).c_str()); }

// Wireshark stops at a line that lacks a part, or has a space too many.
bool has_its_parts(char type, std::string_view value) {
  const auto has_words = [&](std::ptrdiff_t least) {
    return std::ranges::count(value, ' ') + 1 >= least && value.front() != ' ' && value.back() != ' ' &&
           !contains(value, "  ");
  };
  switch (type) {
    case 'o': return has_words(6);
    case 'm': return has_words(4);
    case 'c': return has_words(3) && !contains(value, "/");
    case 't': return has_words(2);
    case 'a':
    case 'b': return has_words(1) && value.front() != ':' && value.back() != ':';
    default: return true;
  }
}

}  // namespace

PlainSdpReader::PlainSdpReader()
    : protocol_(sdp_field("")),
      session_id_(sdp_field(".owner.sessionid")),
      session_version_(sdp_field(".owner.version")),
      media_type_(sdp_field(".media.media")),
      media_port_(sdp_field(".media.port")),
      media_protocol_(sdp_field(".media.proto")) {
  // RFC 8866 5.
  for (const auto& [letter, name] : {std::pair('v', ".version"),
                                     {'o', ".owner"},
                                     {'s', ".session_name"},
                                     {'i', ".session_info"},
                                     {'u', ".uri"},
                                     {'e', ".email"},
                                     {'p', ".phone"},
                                     {'c', ".connection_info"},
                                     {'b', ".bandwidth"},
                                     {'t', ".time"},
                                     {'a', ".session_attr"},
                                     {'m', ".media"}})
    of_session_[static_cast<std::size_t>(letter - 'a')] = sdp_field(name);
  of_media_ = of_session_;
  of_media_['i' - 'a'] = sdp_field(".media_title");
  of_media_['a' - 'a'] = sdp_field(".media_attr");
}

FlatTree::Open PlainSdpReader::add(int field, std::string_view text) {
  return tree_.add(field, {.bytes = as_bytes(text)});
}

void PlainSdpReader::add_origin(std::string_view value) {
  const FlatTree::Open origin = add(of_session_['o' - 'a'], value);
  take_until(value, ' ');
  add(session_id_, take_until(value, ' '));
  const std::string_view version = take_until(value, ' ');
  tree_.add(session_version_, {parse_integer(version), as_bytes(version)});
  tree_.close(origin);
}

// Its formats are read with the attributes in the lines below it.
bool PlainSdpReader::add_media(std::string_view value, std::string_view from_its_line) {
  const FlatTree::Open media = add(of_session_['m' - 'a'], from_its_line);
  add(media_type_, take_until(value, ' '));
  const std::string_view port = take_until(value, ' ');
  const std::optional<std::int64_t> number = parse_integer(port);
  if (!is_digit(port.front()) || !number || *number > UINT16_MAX) return false;
  tree_.add(media_port_, {number});
  add(media_protocol_, take_until(value, ' '));
  tree_.close(media);
  return true;
}

const FlatTree* PlainSdpReader::read(std::string_view sdp) {
  tree_.clear();
  // Wireshark lets a line run on to the end of a quotation, and may stop at a key that it cannot read.
  if (contains(sdp, "\"") || contains(sdp, "crypto")) return nullptr;
  const FlatTree::Open whole = tree_.add(protocol_);
  const ByLetter* fields = &of_session_;
  while (!sdp.empty()) {
    const std::string_view from_its_line = sdp;
    const std::optional<std::string_view> line = take_plain_line(sdp);
    if (!line || line->size() < 3 || !is_lower(line->front()) || (*line)[1] != '=') return nullptr;
    const int field = (*fields)[static_cast<std::size_t>(line->front() - 'a')];
    const std::string_view value = line->substr(2);
    if (field <= 0 || !has_its_parts(line->front(), value)) return nullptr;
    if (line->front() == 'o') {
      add_origin(value);
    } else if (line->front() == 'm') {
      if (!add_media(value, from_its_line)) return nullptr;
      fields = &of_media_;
    } else {
      add(field, value);
    }
  }
  tree_.close(whole);
  return &tree_;
}

}  // namespace sigverdict
