-- Make room for blobs that are about to be written, and reserve it.
local lack = lack_of_room(args.blobs, 0, args.owner, args.is_output)
if not lack then reserve(args.blobs, args.seconds) end
return {lack = lack, empty_trash = is_trash_in_the_way}
