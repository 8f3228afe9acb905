#pragma once

#include <epan/proto.h>

#include <optional>
#include <string>
#include <vector>

#include "model/fields.h"

// The names that are derived and not listed row by row: see MessageContents, and ../tables/README.md.
namespace sigverdict {

/// One layer of a PDU that Wireshark has just dissected.
struct DissectedLayer {
  const MessageKind* kind = nullptr;
  std::optional<Direction> direction;
  proto_node* node = nullptr;  ///< The message's place in the tree.
  ByteView pdu;
  /// Where a NAS message lies in the PDU. Reading one sets it to the message that it carries.
  ByteView message;
};

/// A field of one family of protocols.
struct ContentField : FieldSpec {
  ContentField(std::string field_name, FieldType field_type) : FieldSpec{std::move(field_name), field_type} {
    reach = Reach::child;
  }
};

/// The group that holds a layer's derived fields, apart from those of the tables.
inline ContentField contents_group() {
  ContentField group{"contents", FieldType::group};
  group.wrapper = true;
  return group;
}

/// MessageContents for one family of protocols.
class ContentReader {
 public:
  virtual ~ContentReader() = default;
  virtual const FieldSpec* of(const MessageKind& kind) = 0;
  /// Fills FieldSpec::members, if the field is this reader's and that is still to be done.
  virtual void complete(const FieldSpec& /*field*/) {}
  /// The field of that name, where no message of the protocol is known to hold one.
  virtual const FieldSpec* unplaced(const Protocol& /*protocol*/, std::string_view /*name*/) { return nullptr; }
  /// Whether such a message may have the field that Wireshark calls so.
  virtual bool can_hold(const MessageKind& kind, std::string_view wireshark_field) = 0;
  /// Every field of that name, if it is found at any depth.
  virtual void extract(const Protocol& protocol, const FieldSpec& field) = 0;
  virtual void extract_all() = 0;
  virtual void read(DissectedLayer& layer, Fields& out) = 0;
};

MessageContents& message_contents();

/// Whether a rule has asked for any of them in this protocol.
bool has_wanted_contents(const Protocol& protocol);

/// Adds the group of the layer's fields that were asked for, if it has any.
void add_contents(DissectedLayer& layer, Fields& out);

}  // namespace sigverdict
