/* Files are written beside their name, and renamed when whole. */
#include "io/output.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/confine.h"
#include "io/lock.h"
#include "whorl/io.h"

wh_status output_fail(const output_file *file)
{
    return WH_FAIL(WH_ERROR_IO, "%s: cannot write: %s", file->path, strerror(errno ? errno : EIO));
}

/* The draft takes the owners and the mode of the file that it will replace, if there is one. */
static wh_status open_draft(output_file *file, const struct stat *old)
{
    if (old && faccessat(AT_FDCWD, file->target, W_OK, AT_EACCESS) != 0)
        return output_fail(file);
    const int draft = lock_create(file->draft, old ? 0600 : 0666);
    if (draft < 0 && errno == EWOULDBLOCK)
        return WH_FAIL(WH_ERROR_IO, "%s: another writer has it open, in this process or another",
                       file->path);
    if (draft < 0)
        return output_fail(file);
    if (old) {
        const bool same_group = fchown(draft, old->st_uid, old->st_gid) == 0 ||
                                fchown(draft, (uid_t)-1, old->st_gid) == 0;
        const mode_t for_all = (old->st_mode & 0707) | (old->st_mode & 07) << 3;
        fchmod(draft, (same_group ? old->st_mode & 0777 : for_all) | S_IWUSR);
    }
    file->stream = fdopen(draft, "w+b"); /* TIFF and HDF5 read back what they wrote */
    if (file->stream)
        return WH_OK;
    const wh_status status = output_fail(file);
    unlink(file->draft);
    close(draft);
    return status;
}

wh_status output_open(output_file *file, const char *path)
{
    enum { SUFFIX_ROOM = 32 };
    if (!realpath(path, file->target))
        snprintf(file->target, PATH_MAX, "%s", path);
    if (!path[0] || WH_MAX(strlen(path), strlen(file->target)) >= PATH_MAX - SUFFIX_ROOM)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the path '%.200s' is empty or too long", path);
    snprintf(file->path, PATH_MAX, "%s", path);
    WH_TRY(confine_check_write(path));

    struct stat old;
    const bool is_there = stat(path, &old) == 0;
    if (is_there && !S_ISREG(old.st_mode)) { /* a rename would replace the device */
        file->target[0] = '\0';
        snprintf(file->draft, PATH_MAX, "%s", path);
        file->stream = fopen(path, "wbe");
        if (!file->stream)
            return output_fail(file);
    } else {
        snprintf(file->draft, PATH_MAX, "%.*s" OUTPUT_DRAFT, PATH_MAX - SUFFIX_ROOM, file->target);
        WH_TRY(confine_check_write(file->draft));
        WH_TRY(open_draft(file, is_there ? &old : NULL));
    }
    errno = 0;
    return WH_OK;
}

/* Without the sync, a machine that fails could leave an empty file in place of the old one. */
static bool put_in_place(const output_file *file)
{
    const int draft = fileno(file->stream);
    if (fdatasync(draft) != 0 && errno != EINVAL && errno != ENOSYS)
        return false;
    errno = ENOENT;
    return lock_is_at(draft, file->draft) && rename(file->draft, file->target) == 0;
}

wh_status output_commit(output_file *file)
{
    if (fflush(file->stream) == 0 && !ferror(file->stream) &&
        (!file->target[0] || put_in_place(file)))
        return fclose(WH_RELEASE(file->stream)) == 0 ? WH_OK : output_fail(file);
    const wh_status status = output_fail(file);
    output_discard(file);
    return status;
}

void output_discard(output_file *file)
{
    if (!file->stream)
        return;
    if (file->target[0] && lock_is_at(fileno(file->stream), file->draft))
        unlink(file->draft);
    fclose(WH_RELEASE(file->stream));
}

void output_sweep(const char *folder)
{
    DIR *list = opendir(folder);
    if (!list)
        return;
    for (const struct dirent *entry; (entry = readdir(list));) {
        char path[PATH_MAX];
        if (fnmatch("*" OUTPUT_DRAFT, entry->d_name, 0) == 0 &&
            snprintf(path, sizeof path, "%s/%s", folder, entry->d_name) < PATH_MAX)
            lock_remove_if_free(path);
    }
    closedir(list);
}

wh_status wh_file_write(const char *path, const void *bytes, size_t count)
{
    WH_OUTPUT(file);
    WH_TRY(output_open(&file, path));
    fwrite(bytes, 1, count, file.stream);
    return output_commit(&file);
}

wh_status wh_folder_make(const char *path)
{
    char part[PATH_MAX];
    const size_t length = strlen(path);
    if (length == 0 || length >= sizeof part)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the path '%.200s' is empty or too long", path);
    for (size_t end = 1; end <= length; end++) {
        if (end < length && path[end] != '/')
            continue;
        snprintf(part, end + 1, "%s", path);
        struct stat found;
        if (stat(part, &found) == 0 && S_ISDIR(found.st_mode))
            continue;
        WH_TRY(confine_check_write(part));
        const int cause = mkdir(part, 0777) == 0 ? 0 : errno;
        if (cause && !(stat(part, &found) == 0 && S_ISDIR(found.st_mode)))
            return WH_FAIL(WH_ERROR_IO, "%s: cannot make the folder: %s", part,
                           cause == EEXIST ? "a file has that name" : strerror(cause));
    }
    return WH_OK;
}
