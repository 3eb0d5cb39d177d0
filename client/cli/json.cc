#include "client/cli/json.h"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/wrappers.pb.h>

#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/check.h"
#include "common/units.h"

namespace ropewalk::cli {
namespace {

namespace pb = google::protobuf;

template <typename Wrapper, typename Value>
std::string Scalar(const Value& value) {
  Wrapper wrapper;
  wrapper.set_value(value);
  std::string json;
  ROPEWALK_CHECK(pb::util::MessageToJsonString(wrapper, &json).ok());
  return json;
}

// `index` is that of a repeated field's element, or negative.
std::string ValueToJson(const pb::Message& message, const pb::FieldDescriptor* field, int index) {
  const pb::Reflection& r = *message.GetReflection();
#define ROPEWALK_GET(Type) \
  (index < 0 ? r.Get##Type(message, field) : r.GetRepeated##Type(message, field, index))
  switch (field->type()) {
    case pb::FieldDescriptor::TYPE_MESSAGE:
      return ToJson(ROPEWALK_GET(Message));
    case pb::FieldDescriptor::TYPE_STRING:
      return Scalar<pb::StringValue>(ROPEWALK_GET(String));
    case pb::FieldDescriptor::TYPE_ENUM:
      return Scalar<pb::StringValue>(ROPEWALK_GET(Enum)->name());
    case pb::FieldDescriptor::TYPE_FIXED64:
      return Scalar<pb::StringValue>(HexId(ROPEWALK_GET(UInt64)));
    case pb::FieldDescriptor::TYPE_DOUBLE:
      return Scalar<pb::DoubleValue>(ROPEWALK_GET(Double));
    case pb::FieldDescriptor::TYPE_BOOL:
      return ROPEWALK_GET(Bool) ? "true" : "false";
    case pb::FieldDescriptor::TYPE_UINT32:
      return absl::StrCat(ROPEWALK_GET(UInt32));
    case pb::FieldDescriptor::TYPE_UINT64:
      return absl::StrCat(ROPEWALK_GET(UInt64));
    default:
      return absl::StrCat(ROPEWALK_GET(Int64));
  }
#undef ROPEWALK_GET
}

}  // namespace

std::string ToJson(const pb::Message& message) {
  const pb::Reflection& reflection = *message.GetReflection();
  std::vector<std::string> members;
  for (int number = 0; number < message.GetDescriptor()->field_count(); ++number) {
    const pb::FieldDescriptor* field = message.GetDescriptor()->field(number);
    std::string value;
    if (field->is_repeated()) {
      std::vector<std::string> elements(reflection.FieldSize(message, field));
      for (int index = 0; std::string & element : elements)
        element = ValueToJson(message, field, index++);
      value = "[" + absl::StrJoin(elements, ", ") + "]";
    } else if (!field->has_presence() || reflection.HasField(message, field)) {
      value = ValueToJson(message, field, -1);
    } else {
      continue;
    }
    members.push_back(absl::StrCat("\"", field->name(), "\": ", value));
  }
  return "{" + absl::StrJoin(members, ", ") + "}";
}

}  // namespace ropewalk::cli
